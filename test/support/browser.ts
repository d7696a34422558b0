import { createRequire } from 'node:module';
import { chromium, type Browser, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { CHROMIUM_OFFLINE_FLAGS, FIREFOX_OFFLINE_PREFERENCES } from './browser-settings.js';
import { describeWith, describeWithPackages } from './programs.js';

type OpenPage = (url: string, expectedErrors?: RegExp) => Promise<Page>;
type Suite = (openPage: OpenPage, browser: 'Chromium' | 'Firefox') => void;

/**
 * A suite in real Chromium and again in real Firefox, which can reach loopback only. `openPage`
 * loads a URL in a fresh page. Pages close after each test, which fails if one of them had an
 * uncaught error that `expectedErrors` does not match.
 */
export function describeInBrowser(title: string, suite: Suite) {
  describeInChromium(title, suite);
  describeWithPackages('runtimes', title, () => {
    describeWith('firefox-esr', 'in Firefox', (executablePath) => {
      // Later versions of Playwright send a command that Firefox ESR does not know.
      const { firefox } = createRequire(new URL('../runtimes/', import.meta.url))(
        'playwright-core',
      );
      const options = {
        channel: 'moz-firefox',
        executablePath,
        firefoxUserPrefs: FIREFOX_OFFLINE_PREFERENCES,
      };
      suite(
        pageOpener(() => firefox.launch(options)),
        'Firefox',
      );
    });
  });
}

/** As `describeInBrowser`, for a suite that needs something which only Chromium has. */
export function describeInChromium(title: string, suite: Suite) {
  describeWith('chromium', `${title} in Chromium`, (executablePath) => {
    suite(
      pageOpener(() => chromium.launch({ executablePath, args: CHROMIUM_OFFLINE_FLAGS })),
      'Chromium',
    );
  });
}

function pageOpener(launch: () => Promise<Browser>) {
  let browser: Browser | undefined;
  const pages: Page[] = [];
  const uncaught: string[] = [];

  beforeAll(async () => void (browser = await launch()));
  afterEach(async () => {
    await Promise.all(pages.splice(0).map((page) => page.close()));
    expect(uncaught.splice(0), 'uncaught errors in the page').toEqual([]);
  });
  afterAll(() => browser?.close());

  return async (url: string, expectedErrors?: RegExp) => {
    const page = await browser.newPage();
    pages.push(page);
    page.on(
      'pageerror',
      (error) => expectedErrors?.test(String(error)) || uncaught.push(String(error)),
    );
    await page.goto(url);
    return page;
  };
}
