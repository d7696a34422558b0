import assert from 'node:assert/strict';
import { casesOf, inParallel, STEPS } from '../hosting/engines.js';

export default {
  title: 'hosted workflows of 5 no-op steps, 50 at a time, on PostgreSQL with fsync',
  size: 1000,
  perSecond: true,
  target: { must: 0.5, aim: 0.2 },
  cases: casesOf(({ start, newId }, size) => ({
    run: () => inParallel(size, 50, async (n) => (await start('steps', newId(), n))()),
    check: (results) =>
      assert.ok(results.length === size && results.every((result, n) => result === n + STEPS)),
  })),
};
