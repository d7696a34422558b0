import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { deserialize } from '../../../src/serialization/index.js';
import { program, start, temporaryFolder } from './support.js';

const KILLS = 50;
const EVERYTHING = ['before', 'child', 'own'].flatMap((name) =>
  ['first', 'second', 'timer'].map((part) => `${name}.${part}`),
);

/** Reads the record without a claim, so that the next run finds the folder as the kill left it. */
function savedIn(folder: string) {
  const store = join(folder, 'store');
  const name = existsSync(store) && readdirSync(store).find((each) => each.endsWith('.json'));
  if (!name) return { done: [], timers: [] };
  const { actors, timers } = JSON.parse(readFileSync(join(store, name), 'utf8')).workflow;
  const { context } = deserialize(actors[0].data) as { context: { done: string[] } };
  return { done: context.done, timers };
}

function takeLog(folder: string) {
  const path = join(folder, 'order.log');
  const lines = existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : [];
  rmSync(path, { force: true });
  return lines;
}

it(`finishes through ${KILLS} kills, reruns no saved step, and fires each timer once`, async () => {
  const points = fc.sample(fc.noBias(fc.integer({ min: 1, max: 70 })), { seed: 4, numRuns: 500 });
  const stagesKilledAt = new Set<number>();
  let kills = 0;
  while (kills < KILLS) {
    const folder = temporaryFolder();
    const deadlines = new Map<string, number>();
    const ran = new Set<string>();
    for (;;) {
      const before = savedIn(folder).done;
      const point = kills < KILLS ? points.shift() : 0;
      const victim = start(process.execPath, program('victim'), folder, 'order', `${point}`);
      const [[output], [code, signal]] = await Promise.all([victim.hearAll(), victim.exited]);

      const log = takeLog(folder);
      const { done, timers } = savedIn(folder);
      log.forEach((name) => ran.add(name));
      expect(
        log.filter((name) => before.includes(name)),
        'saved, yet run again',
      ).toEqual([]);
      expect(new Set(log).size, 'run twice in one process').toBe(log.length);
      expect(done.slice(0, before.length), 'saved work is kept').toEqual(before);
      for (const { id, dueAt } of timers) {
        expect(dueAt, `the deadline of ${id}`).toBe(deadlines.get(id) ?? dueAt);
        deadlines.set(id, dueAt);
      }
      if (signal !== 'SIGKILL') {
        expect(code).toBe(0);
        expect([JSON.parse(output).sort(), [...ran].sort()]).toEqual([EVERYTHING, EVERYTHING]);
        break;
      }
      kills++;
      stagesKilledAt.add(done.length);
    }
  }
  expect(stagesKilledAt.size).toBeGreaterThan(5);
}, 300_000);
