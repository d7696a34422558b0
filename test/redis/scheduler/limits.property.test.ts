// Random work on three schedulers, checked against what its own bodies saw. Leases last an hour, so
// no periodic call hides a waiter that was never woken.
import fc from 'fast-check';
import { Task } from 'taskloom';
import { expect, it } from 'vitest';
import { heaviestSpan, times } from '../../schedulers/support.js';
import { describeWith } from '../../support/programs.js';
import { until } from '../../support/redis.js';
import { mostAtOnce, useSharedLimit } from './support.js';

const HOUR = 3_600_000;
const KEYS = ['a', 'b', 'c'];
const whole = (min, max) => fc.integer({ min, max });
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const anyRates = fc.array(fc.record({ limit: whole(3, 8), intervalMs: whole(1, 15) }), {
  maxLength: 2,
});

const anyLimits = fc.record({
  concurrency: maybe(whole(1, 4)),
  concurrencyPerKey: maybe(whole(1, 2)),
  rate: anyRates,
  ratePerKey: anyRates,
});

const anyJob = fc.record({
  member: whole(0, 2),
  arriveMs: whole(0, 20),
  runMs: whole(0, 4),
  cancelMs: maybe(whole(0, 15)),
  options: fc.record({
    priority: maybe(whole(-1, 1)),
    key: maybe(fc.constantFrom(...KEYS)),
    weight: fc.constantFrom(1, 1, 0.5, 3),
  }),
});

function expectWithin(runs, concurrency = Infinity, rates) {
  expect(mostAtOnce(runs.map(({ at, end }) => [at, end]))).toBeLessThanOrEqual(concurrency);
  for (const rate of rates) expect(heaviestSpan(runs, rate)).toBeLessThanOrEqual(rate.limit);
}

describeWith('redis-server', 'SharedScheduler under random work', () => {
  const limit = useSharedLimit();

  async function simulate(limits, jobs) {
    const options = { ...limits, leaseMs: HOUR, reconnectTimeoutMs: HOUR };
    const schedulers = times(3, () => limit.open(options));
    const runs = [];
    const tasks = jobs.map(async ({ member, arriveMs, runMs, cancelMs, options }) => {
      await Task.delay(arriveMs);
      const body = async () => {
        const at = performance.now();
        if (runMs > 0) await Task.delay(runMs);
        runs.push({ ...options, at, end: performance.now() });
      };
      const task = Task.run(body, { ...options, scheduler: schedulers[member] });
      if (cancelMs === undefined) return task;
      await Task.delay(cancelMs);
      task.cancel();
    });
    await Task.whenAll(tasks).wait({ timeoutMs: 20_000 });
    await Promise.all(schedulers.map((scheduler) => scheduler[Symbol.asyncDispose]()));
    expectWithin(runs, limits.concurrency, limits.rate);
    for (const key of KEYS) {
      expectWithin(
        runs.filter((run) => run.key === key),
        limits.concurrencyPerKey,
        limits.ratePerKey,
      );
    }
    await until(async () => (await limit.keys()).length === 0);
  }

  it('never exceeds a limit, starts every task, and leaves no count behind', async () => {
    const jobs = fc.array(anyJob, { minLength: 15, maxLength: 40, size: 'max' });
    await fc.assert(fc.asyncProperty(anyLimits, jobs, simulate), {
      seed: 5,
      numRuns: 20,
      endOnFailure: true,
    });
  });
});
