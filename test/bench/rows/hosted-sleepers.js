import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { casesOf, inParallel } from '../hosting/engines.js';

/** Longer than a host's default `idleMs`. */
const SETTLE_MS = 1500;

function heapBytes() {
  globalThis.gc();
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

export default {
  title: 'heap for each workflow that sleeps a day, on PostgreSQL',
  size: 5000,
  unit: 'bytes a sleeper',
  // DBOS takes about 9,000 bytes, so this asks for under 100.
  target: { must: 0.01, aim: 0 },
  cases: casesOf(({ start, isAsleep, newId }, size) => ({
    async run() {
      const before = heapBytes();
      const prefix = newId();
      await inParallel(size, 50, async (n) => void (await start('sleeper', `${prefix}-${n}`)));
      const sample = Array.from({ length: 50 }, (_, n) => `${prefix}-${size - 1 - n}`);
      for (const id of sample) while (!(await isAsleep(id))) await sleep(20);
      await sleep(SETTLE_MS);
      return { figure: (heapBytes() - before) / size, result: `${prefix}-0` };
    },
    check: async (firstId) => assert.ok(await isAsleep(firstId)),
  })),
};
