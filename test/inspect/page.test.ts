import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Page } from 'playwright-core';
import { LimitedScheduler, Supervisor, Task } from 'taskloom';
import { expect, it, onTestFinished } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { gate, idle } from '../support/turns.js';
import { forever, inspect } from './support.js';

const row = (page: Page, name: string) =>
  page.locator('.row').filter({ has: page.getByText(name, { exact: true }) });
const shows = (page: Page, selector: string, hasText: string | RegExp) =>
  page.locator(selector, { hasText }).first().waitFor();

describeInBrowser('the live page', (openPage) => {
  it('shows the tree and the schedulers, explains a task on a click, and follows changes', async () => {
    const inspector = inspect();
    const scheduler = new LimitedScheduler({ concurrency: 1, rate: { limit: 9, intervalMs: 6e5 } });
    Task.run(async ({ spawn }) => await spawn(() => {}, { name: 'child', scheduler }), {
      name: 'parent',
      scheduler,
    });
    const page = await openPage((await inspector.serve()).url);
    await row(page, 'child').click();
    await shows(page, '#explanation', 'a deadlock');
    expect(await page.locator('.row .name').allTextContents()).toEqual(['parent', 'child']);
    expect(await page.locator('#schedulers .amount').allTextContents()).toEqual(['1 / 1', '1 / 9']);

    await row(page, 'parent').getByLabel('Fold').click();
    await row(page, 'child').waitFor({ state: 'detached' });
    scheduler.concurrency = 2;
    await shows(page, '#explanation', 'has finished: ranToCompletion');
    await page.getByText('No tasks to show.').waitFor();

    inspector.stop();
    await page.getByRole('alert').waitFor();
  });

  it('shows the supervision tree with its restarts, and explains a child on a click', async () => {
    const { url } = await inspect().serve();
    const crash = gate();
    const mailer = { name: 'mailer', receive: () => {} };
    const feed = {
      name: 'feed',
      restart: 'transient' as const,
      run: () => (lives++ === 0 ? crash.promise : undefined),
    };
    let lives = 0;
    await using _supervisor = await Supervisor.start({
      name: 'app',
      children: [
        { name: 'mail', supervisor: { backoff: false, withinMs: 6e5, children: [feed, mailer] } },
      ],
    });
    const page = await openPage(url);
    crash.fail(new Error('no route'));
    await shows(page, '#supervisors', 'Last crash: Error: no route');
    await shows(page, '#supervisors', 'task · stopped · 1 restart');
    const titles = page.locator('#supervisors .title');
    expect(await titles.allTextContents()).toEqual(['app', 'mail', 'feed', 'mailer']);
    expect(await page.locator('#supervisors .amount').allTextContents()).toEqual([
      '0 / 3',
      '1 / 3',
    ]);
    await titles.last().click();
    await shows(page, '#explanation', 'waiting for a message');
  });

  it('draws a body on the timeline, and explains it on a click', async () => {
    const { url } = await inspect().serve();
    Task.run(forever, { name: 'steady' });
    const page = await openPage(url);
    await page.getByLabel('Time span').selectOption('1 s');
    await shows(page, '.row .age', /^[\d.]+ s$/);
    const canvas = page.locator('#timeline');
    const position = { x: (await canvas.boundingBox()).width - 20, y: 5 };
    await canvas.click({ position });
    await shows(page, '#explanation', 'Task "steady"');
    const alpha = await canvas.evaluate(
      (element: HTMLCanvasElement, { x, y }) =>
        element.getContext('2d').getImageData(x, y, 1, 1).data[3],
      position,
    );
    expect(alpha).toBeGreaterThan(0);
  });

  it('shows names and messages as text, and asks for nothing from elsewhere', async () => {
    const { url } = await inspect().serve();
    const name = '</script><b id="bold">x</b>';
    const { promise, fail } = gate();
    const task = Task.run(() => promise, { name });
    const page = await openPage(url);
    const [requests, complaints] = [[], []];
    page.on('request', (request) => requests.push(new URL(request.url()).origin));
    page.on('console', (message) => complaints.push(message.text()));
    await page.reload();
    await row(page, name).click();
    fail(new Error('<i id="slanted">no</i>'));
    await task.catch(() => {});
    await shows(page, '#explanation', 'Error: <i id="slanted">no</i>');
    expect(await page.locator('#bold, #slanted').count()).toBe(0);
    expect(new Set(requests)).toEqual(new Set([new URL(url).origin]));
    expect(complaints).toEqual([]);
  });

  it('draws only the rows in sight of 10,000 tasks, and scrolls and filters through them', async () => {
    const { url } = await inspect().serve();
    for (let i = 0; i < 10_000; i++) Task.run(forever, { name: `item ${i}` });
    await idle();
    const page = await openPage(url);
    await shows(page, '#summary', '10,000 live tasks');
    await page.locator('#scroller').evaluate((list) => list.scrollTo(0, list.scrollHeight));
    await row(page, 'item 9999').click();
    await shows(page, '#explanation', 'Task "item 9999"');
    expect(await page.locator('.row').count()).toBeLessThan(150);
    await page.getByLabel('Filter').fill('item 4321');
    await row(page, 'item 4321').waitFor();
    expect(await page.locator('.row').count()).toBe(1);
  });

  it.each(['import', 'require'])(
    'works from the built package by %s, and does not keep the program alive',
    async (loader) => {
      const program = spawn(
        process.execPath,
        [join(import.meta.dirname, 'programs/serve.cjs'), loader],
        {
          stdio: ['pipe', 'pipe', 'inherit'],
        },
      );
      onTestFinished(() => void program.kill());
      const [url] = await once(createInterface(program.stdout), 'line');
      const page = await openPage(url);
      await row(page, 'forgotten').click();
      await shows(page, '#explanation', /never started.*test\/inspect\/programs\/serve.cjs:8:8/s);
      await shows(page, '#timeline-note', '0 bodies');
      program.stdin.end();
      expect(await once(program, 'exit')).toEqual([0, null]);
    },
  );
});
