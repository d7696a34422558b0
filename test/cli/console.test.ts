import { expect, it } from 'vitest';
import { start } from '../node/file-store/support.js';
import { describeInBrowser } from '../support/browser.js';
import { BIN, ODD_TEXT, shop } from './support.js';

async function startConsole() {
  const orders = await shop();
  const command = start(process.execPath, BIN, 'workflows', 'console', '--json', ...orders.args);
  return { ...orders, command, url: JSON.parse(await command.hear()).url as string };
}

it('acts only for its own page, and stops on Ctrl-C', async () => {
  const { url, client, command } = await startConsole();
  const { origin, search } = new URL(url);
  const cancel = (query: string, headers = {}) =>
    fetch(`${origin}/cancel${query}`, { method: 'POST', body: '{"id":"waiting"}', headers });
  expect((await cancel('')).status).toBe(403);
  expect((await cancel(search, { Origin: 'http://other.test' })).status).toBe(403);
  expect((await client.get('waiting')).status).toBe('running');
  expect((await cancel(search)).status).toBe(200);
  command.child.kill('SIGINT');
  expect(await command.exited).toEqual([0, null]);
});

describeInBrowser('the console', (openPage) => {
  const shows = (page, selector: string, text: string | RegExp) =>
    page.locator(selector, { hasText: text }).first().waitFor();

  it('filters by status, shows a run, and retries, sends and cancels', async () => {
    const { url, carrier, until, command } = await startConsole();
    const page = await openPage(url);
    await shows(page, '#runs', 'open.waiting');
    await page.locator('#statuses').getByText('faulted').click();
    await expect
      .poll(() => page.locator('#runs button').allTextContents(), { timeout: 20_000 })
      .toEqual(['failed']);
    await page.getByRole('button', { name: 'failed' }).click();
    await shows(page, '#run-error', 'no carrier');
    await shows(page, '#history', 'approve');
    expect(await page.isDisabled('#send')).toBe(true);
    carrier.isDown = false;
    await page.click('#retry');
    await shows(page, '#run-status', 'ranToCompletion');

    await page.fill('#find-id', 'waiting');
    await page.press('#find-id', 'Enter');
    await shows(page, '#run-wakes', /^\d{4}-/);
    await page.fill('#event', '{"type":');
    await page.click('#send');
    await shows(page, '#result.failed', 'must be a type');
    await page.fill('#event', '{"type":"note","text":"gift"}');
    await page.click('#send');
    await shows(page, '#run-context', '"note": "gift"');
    page.once('dialog', (dialog) => dialog.accept());
    await page.click('#cancel');
    await until('waiting', { status: 'canceled' });

    await command.kill();
    await shows(page, '#problem', 'does not answer');
  });

  it("pages through runs, and shows users' text as text", async () => {
    const { url, client, until } = await startConsole();
    await Promise.all(Array.from({ length: 47 }, (_, n) => client.start('order', { id: `${n}` })));
    await client.start('order', { id: ODD_TEXT, event: { type: 'note', text: ODD_TEXT } });
    await until(ODD_TEXT, { context: { note: ODD_TEXT } });
    const page = await openPage(url);
    await page.click('#next');
    await page.getByRole('button', { name: '<img' }).click();
    await shows(page, '#history', '<img src=x');
    expect(await page.textContent('#run-id')).toBe(ODD_TEXT);
    expect(await page.locator('img').count()).toBe(0);
    await page.click('#previous');
    await shows(page, '#runs', 'failed');
  });
});
