import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createServer } from 'vite';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { describeInChromium } from '../support/browser.js';

// The development server is what `npm run app` starts, and StrictMode works only there.
describeInChromium('the reactive-app recipe', (openPage) => {
  let server;
  let cacheDir;
  beforeAll(async () => {
    cacheDir = mkdtempSync(join(tmpdir(), 'taskloom-vite-'));
    server = await createServer({
      root: join(import.meta.dirname, '../../recipes/reactive-app'),
      configLoader: 'runner',
      cacheDir,
      logLevel: 'error',
      server: { host: '127.0.0.1', port: 0, watch: null },
    });
    await server.listen();
  });
  afterAll(async () => {
    await server?.close();
    rmSync(cacheDir, { recursive: true, force: true });
  });

  /** Opens the page, and logs the calls of one route as they start and end. */
  async function openCard(id, route = id) {
    const page = await openPage(server.resolvedUrls.local[0]);
    const log = [];
    const events = { request: 'start', response: 'answer', requestfailed: 'abort' };
    for (const [event, word] of Object.entries(events)) {
      page.on(event, (subject) => {
        const request = subject.request?.() ?? subject;
        const { pathname, searchParams } = new URL(request.url());
        const text = searchParams.get('query') ?? request.postData();
        if (pathname === `/api/${route}` && text) log.push(`${word} ${text}`);
      });
    }
    const card = page.locator(`#${id}`);
    const press = (name) => card.getByRole('button', { name, exact: true }).click();
    const shows = (text) =>
      card.getByRole('status').getByText(text, { exact: true }).first().waitFor();
    return { page, card, log, press, shows };
  }

  /** Keeps the first call of a route unanswered until `release`, however slow the machine is. */
  async function holdFirst(page, pattern) {
    let onHeld;
    const held = new Promise((resolve) => (onHeld = resolve));
    await page.route(pattern, onHeld, { times: 1 });
    return { held, release: async () => (await held).continue() };
  }

  it('aborts a search that a newer one overtakes', async () => {
    const { page, card, log, shows } = await openCard('search', 'zones');
    const { held } = await holdFirst(page, /query=l$/);
    await card.getByLabel('Time zone').fill('l');
    await held;
    await card.getByLabel('Time zone').fill('lisbon');
    await shows('1 found');
    expect(await card.locator('li').allTextContents()).toEqual(['Europe/Lisbon']);
    expect(log).toEqual(['start l', 'abort l', 'start lisbon', 'answer lisbon']);
  });

  it('places one order for a double click, and shows a refusal', async () => {
    const { page, card, log, press, shows } = await openCard('order', 'orders');
    const { release } = await holdFirst(page, '**/api/orders');
    await card.getByRole('button').dblclick();
    await release();
    await shows('Ordered');
    expect(await card.locator('dd').allTextContents()).toEqual(['2', '1']);
    expect(log).toEqual(['start A pot of tea', 'answer A pot of tea']);
    await card.getByLabel('Item').clear();
    await press('Order');
    await shows('Say what you would like to order.');
  });

  it('saves the last text, after the save that was going', async () => {
    const { page, card, log, shows } = await openCard('autosave', 'draft');
    const { held, release } = await holdFirst(page, '**/api/draft');
    await card.getByLabel('Draft').fill('a');
    await held;
    await card.getByLabel('Draft').pressSequentially('<b>');
    await release();
    await shows('Saved');
    expect(await card.locator('#saved').textContent()).toBe('a<b>');
    expect(log).toEqual(['start a', 'answer a', 'start a<b>', 'answer a<b>']);
  });

  it('uploads three at a time, and gives a canceled slot to the next', async () => {
    const { page, card, press, shows } = await openCard('uploads');
    const rows = () => card.locator('li [role=status]').allTextContents();
    await page.route(/api\/parts\?name=(?!notes)/, () => {});
    const { release } = await holdFirst(page, /name=notes/);
    await press('Add samples');
    await shows('3 uploading, 2 waiting');
    await press('Cancel beach.jpg');
    await shows('3 uploading, 1 waiting');
    expect(await rows()).toEqual(['Canceled', '0%', '0%', '0%', 'Waiting']);
    await release();
    await shows('Done');
    await press('Cancel all');
    await shows('0 uploading, 0 waiting');
    expect(await rows()).toEqual(['Canceled', 'Done', 'Canceled', 'Canceled', 'Canceled']);
    expect(await card.getByLabel('notes.txt', { exact: true }).getAttribute('value')).toBe('1');
  });

  it('searches during a very long count, stops it, and counts again', async () => {
    const { page, card, press, shows } = await openCard('primes');
    await card.getByLabel('Limit').selectOption('1000000000');
    await press('Count');
    await page.waitForFunction(() => document.querySelector('#primes progress').value > 0);
    await page.getByLabel('Time zone').fill('lisbon');
    await page.getByText('Europe/Lisbon').waitFor();
    await press('Stop');
    await shows(/^Stopped at \d/);
    await card.getByLabel('Limit').selectOption('1000000');
    await press('Count');
    await shows('78,498 primes');
  });
});
