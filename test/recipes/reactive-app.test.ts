import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { serveSite } from '../support/site.js';

describeInBrowser('the reactive-app recipe', (openPage) => {
  let site;
  beforeAll(async () => {
    site = await serveSite(join(import.meta.dirname, '../../recipes/reactive-app'));
  });
  afterAll(() => site?.close());

  const buttonsOn = (page) => page.locator('button:enabled').allTextContents();
  const shareDone = (page) => page.locator('#progress').evaluate((bar) => bar.value);

  async function run(page, limit) {
    await page.fill('#limit', String(limit));
    await page.click('#run');
  }

  async function ending(page, outcome) {
    const text = await page.textContent(`#outcome[data-outcome=${outcome}]`);
    await page.waitForSelector('#run:enabled');
    expect(await buttonsOn(page)).toEqual(['Run']);
    return text;
  }

  it('shows a fault, and then runs to a result with a full bar', async () => {
    const page = await openPage(site.url);
    await run(page, 1);
    expect(await ending(page, 'faulted')).toContain('Failed: The limit must be');
    await run(page, 1_000_000);
    expect(await ending(page, 'ranToCompletion')).toBe('Found 78,498 primes.');
    expect(await shareDone(page)).toBe(1);
  });

  it('paints, searches and cancels during a count that would take days', async () => {
    const page = await openPage(site.url);
    await run(page, 1e12);
    expect(await buttonsOn(page)).toEqual(['Cancel']);
    for (let paints = 0; paints < 5; paints++) {
      await page.waitForFunction(
        (before) => document.querySelector('progress').value > before,
        await shareDone(page),
      );
    }
    await page.locator('#query').pressSequentially('lisbon');
    await page.getByText('Matches for “lisbon”: 1.').waitFor();
    expect(await page.locator('li').allTextContents()).toEqual(['Europe/Lisbon']);
    expect(await buttonsOn(page)).toEqual(['Cancel']);
    await page.click('#cancel');
    expect(await ending(page, 'canceled')).toBe('Canceled at 0%.');
  });

  it('cancels a search that a newer one overtakes, and shows queries as text', async () => {
    const page = await openPage(site.url);
    await page.locator('#query').evaluate(async (input: HTMLInputElement) => {
      for (const query of ['a', 'as', '<img src=x>']) {
        input.value = query;
        input.dispatchEvent(new Event('input'));
        await new Promise((resolve) => setTimeout(resolve));
      }
    });
    await page.getByText('Matches for “<img src=x>”: 0. Searches canceled so far: 2.').waitFor();
    expect(await page.locator('img, li').count()).toBe(0);
  });
});
