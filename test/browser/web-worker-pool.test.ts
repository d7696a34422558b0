import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { serveSite } from '../support/site.js';

let site;
beforeAll(async () => {
  site = await serveSite(join(import.meta.dirname, 'site'), {
    resolve: { alias: { vitest: join(import.meta.dirname, '../support/portable-vitest.ts') } },
    // A test looks for a handler's name in a stack.
    build: { minify: false },
    worker: { format: 'es' },
  });
});
afterAll(() => site?.close());

describeInBrowser('a WebWorkerPool that Vite has built', (openPage, browser) => {
  it.each([
    ['without', '', false],
    ['with', '?isolated', true],
  ])('passes its tests %s cross-origin isolation', async (_, query, isIsolated) => {
    // Firefox logs these two from a worker, although neither reaches the page.
    const logged = browser === 'Firefox' ? /RangeError: stray|missing\.js/ : undefined;
    const page = await openPage(site.url + query, logged);
    await page.waitForFunction(() => 'runSuites' in globalThis);
    expect(await page.evaluate(() => crossOriginIsolated)).toBe(isIsolated);
    const { passed, failures } = await page.evaluate(() => globalThis.runSuites());
    expect(failures).toEqual([]);
    expect(passed).toBeGreaterThan(50);
  });
});
