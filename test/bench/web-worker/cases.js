import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { tsImport } from 'tsx/esm/api';
import { CHROMIUM_OFFLINE_FLAGS } from '../../support/browser-settings.js';

/** A row's cases. `calls(echo, size)` runs in Chromium, and gives each result's id. */
export function casesOf(calls, { withIsolated = false } = {}) {
  const caseOf =
    (library, query = '') =>
    async (size) => {
      const executablePath = process.env.PATH.split(delimiter)
        .map((folder) => join(folder, 'chromium'))
        .find(existsSync);
      assert.ok(executablePath, 'This row needs Chromium. On Debian, run: apt install chromium');
      const { serveSite } = await tsImport('../../support/site.ts', import.meta.url);
      const site = await serveSite(import.meta.dirname);
      const browser = await chromium.launch({ executablePath, args: CHROMIUM_OFFLINE_FLAGS });
      const page = await browser.newPage();
      await page.goto(site.url + query);
      await page.evaluate(`void (globalThis.echo = connect.${library}())`);
      return {
        run: () =>
          page.evaluate(
            `(${calls})(echo, ${size}).then((ids) => ids.filter((id, at) => id === at).length)`,
          ),
        check: (right) => assert.equal(right, size),
        close: () => Promise.all([browser.close(), site.close()]),
      };
    };
  return {
    taskloom: caseOf('taskloom'),
    Comlink: caseOf('Comlink'),
    ...(withIsolated && { 'taskloom, isolated page': caseOf('taskloom', '?isolated') }),
  };
}
