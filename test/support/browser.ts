import { chromium, type Browser, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { describeWith } from './programs.js';

// Chromium would otherwise call its makers' servers at each start.
const OFFLINE_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
];

/**
 * A suite in real Chromium, which can reach loopback only. `openPage` loads a URL in a fresh page.
 * Pages close after each test, which fails if one of them had an uncaught error.
 */
export function describeInBrowser(
  title: string,
  suite: (openPage: (url: string) => Promise<Page>) => void,
) {
  describeWith('chromium', title, (executablePath) => {
    let browser: Browser | undefined;
    const uncaught: string[] = [];

    beforeAll(async () => {
      browser = await chromium.launch({ executablePath, args: OFFLINE_FLAGS });
    });
    afterEach(async () => {
      await Promise.all(browser.contexts().map((context) => context.close()));
      expect(uncaught.splice(0), 'uncaught errors in the page').toEqual([]);
    });
    afterAll(() => browser?.close());

    suite(async (url) => {
      const page = await browser.newPage();
      page.on('pageerror', (error) => uncaught.push(String(error)));
      await page.goto(url);
      return page;
    });
  });
}
