import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { serveSite } from '../support/site.js';
import { programsIn } from './recordings.js';
import { recordedTpl } from './replay-tpl.js';

describeInBrowser('a browser bundle of the package', (openPage) => {
  let site;
  beforeAll(async () => {
    site = await serveSite(join(import.meta.dirname, 'tpl-browser'));
  });
  afterAll(() => site?.close());

  it('imports nothing from Node', () => {
    expect(site.modules).toContain(join(import.meta.dirname, '../../dist/index.js'));
    expect(site.nodeImports).toEqual([]);
  });

  it('does what .NET did, in every recorded program', async () => {
    const programs = programsIn('tpl.jsonl', 'TPL_RECORDING');
    const page = await openPage(site.url);
    const replayed = await page.evaluate(
      (json) => JSON.stringify(JSON.parse(json).map(globalThis.replayTpl)),
      JSON.stringify(programs),
    );
    expect(programs.length).toBeGreaterThan(0);
    expect(JSON.parse(replayed)).toEqual(programs.map(recordedTpl));
  });

  it('has virtual time, and finds a race with a seed that replays', async () => {
    const page = await openPage(site.url);
    const [ms, found, again] = await page.evaluate(async () => {
      const { Task } = globalThis.taskloom;
      const { explore, withVirtualTime } = globalThis.testing;
      async function race() {
        let order = '';
        await Task.whenAll([...'abc'].map((letter) => Task.yield().then(() => (order += letter))));
        if (order === 'cab') throw new Error(order);
      }
      const seed = await explore(race).catch((error) => error.seed);
      return [
        await withVirtualTime((clock) => Task.delay(3_600_000).then(clock.now)),
        seed,
        await explore(race, { seed, runs: 1 }).catch((error) => error.seed),
      ];
    });
    expect([ms, found, again]).toEqual([3_600_000, expect.any(Number), found]);
  });
});
