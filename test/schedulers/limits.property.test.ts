// Random programs in virtual time. Each is checked against what its own bodies saw.
import fc from 'fast-check';
import { LimitedScheduler, Task, TaskSchedulerError, withRetry } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { expect, it } from 'vitest';
import { heaviestSpan, timed, weightAt } from './support.js';

const whole = (min, max) => fc.integer({ min, max });
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });

const anyLimits = fc.record({
  concurrency: maybe(whole(1, 4)),
  concurrencyPerKey: maybe(whole(1, 2)),
  maxQueued: maybe(whole(0, 6)),
  rate: fc.array(fc.record({ limit: whole(3, 8), intervalMs: whole(1, 12) }), { maxLength: 2 }),
  ratePerKey: fc.array(fc.record({ limit: whole(3, 4), intervalMs: whole(1, 20) }), {
    maxLength: 2,
  }),
});

const anyJob = fc.record({
  arriveMs: whole(0, 12),
  runMs: whole(0, 6),
  cancelMs: maybe(whole(0, 15)),
  heedsSignal: fc.boolean(),
  failures: whole(0, 2),
  inline: fc.boolean(),
  retry: maybe(
    fc.record({ attempts: whole(1, 3), backoff: maybe(fc.record({ initialMs: whole(0, 4) })) }),
  ),
  retryAfterMs: maybe(whole(1, 5)),
  options: fc.record({
    priority: maybe(whole(-1, 1)),
    key: maybe(fc.constantFrom('a', 'b', 'c')),
    weight: maybe(fc.constantFrom(0.5, 2, 3)),
    timeoutMs: maybe(whole(1, 5)),
  }),
});

async function simulate(clock, limits, jobs) {
  const { concurrency = Infinity, concurrencyPerKey = Infinity, maxQueued = Infinity } = limits;
  const scheduler = new LimitedScheduler(limits);
  const live = new Set();
  const starts = [];
  const breaches = [];
  let pausedUntil = 0;

  function isOverKeyRate({ key, weight = 1 }) {
    const own = starts.filter((start) => start.key === key);
    const isOver = (rate) => weightAt(clock.now(), own, rate) + weight > rate.limit;
    return key !== undefined && limits.ratePerKey.some(isOver);
  }

  function obstacleTo({ key, weight = 1 }) {
    const now = clock.now();
    const sameKey = [...live].filter((task) => key !== undefined && task.options.key === key);
    if (sameKey.length >= concurrencyPerKey || isOverKeyRate({ key, weight })) return 'key';
    if (live.size >= concurrency) return 'concurrency';
    if (now < pausedUntil) return 'pause';
    if (limits.rate.some((rate) => weightAt(now, starts, rate) + weight > rate.limit))
      return 'rate';
  }

  function launch({ runMs, heedsSignal, failures, inline, retry, retryAfterMs, options }) {
    const body = async ({ task, signal }) => {
      const obstacle = obstacleTo(options);
      if (obstacle) breaches.push(`started at ${clock.now()} despite the ${obstacle}`);
      starts.push({ at: clock.now(), key: options.key, weight: options.weight ?? 1 });
      live.add(task);
      try {
        if (runMs > 0) await Task.delay(runMs, heedsSignal ? { signal } : {});
      } finally {
        live.delete(task);
      }
      if (failures-- > 0) throw new Error('flaky');
    };
    const askForPause = () => {
      pausedUntil = Math.max(pausedUntil, clock.now() + (retryAfterMs ?? 0));
      return retryAfterMs;
    };
    if (retry)
      return withRetry(body, { ...options, ...retry, scheduler, retryAfterMs: askForPause });
    return Task.create(body, options)[inline ? 'runSynchronously' : 'start'](scheduler);
  }

  const all = Task.whenAllSettled(
    jobs.map(async (job) => {
      await Task.delay(job.arriveMs);
      const task = launch(job);
      if (scheduler.queued > maxQueued) breaches.push('the queue is past its bound');
      if (job.cancelMs !== undefined) Task.delay(job.cancelMs).then(() => task.cancel());
      await Task.whenAllSettled([task]);
      if (maxQueued === Infinity && task.error instanceof TaskSchedulerError)
        breaches.push('refused');
    }),
  );
  // Every duration is a whole number, so looking after each millisecond misses nothing.
  for (let step = 0; !all.isCompleted && clock.now() < 2000; step = 1) {
    await clock.advance(step);
    const heldKeys = new Set();
    const due = scheduler.scheduledTasks().find(({ options }) => {
      if (obstacleTo(options) === 'key') heldKeys.add(options.key);
      return !heldKeys.has(options.key);
    });
    if (due && !obstacleTo(due.options)) breaches.push(`idle at ${clock.now()} while a task waits`);
    if (scheduler.queued > maxQueued) breaches.push('the queue is past its bound');
  }
  expect(breaches).toEqual([]);
  expect(all.result.map((job) => job.error)).toEqual(jobs.map(() => undefined));
  expect([scheduler.queued, scheduler.running, live.size]).toEqual([0, 0, 0]);
}

it('never exceeds a limit, and never idles while a task could start', async () => {
  const jobs = fc.array(anyJob, { maxLength: 25, size: 'max' });
  const property = fc.asyncProperty(anyLimits, jobs, (limits, jobs) =>
    withVirtualTime((clock) => simulate(clock, limits, jobs)),
  );
  await fc.assert(property, { seed: 3, numRuns: 400 });
});

it('starts random arrivals as early as five a minute allows, and no earlier', async () => {
  const rate = { limit: 5, intervalMs: 60_000 };
  const arrivals = fc.array(whole(0, 300_000), { minLength: 6, maxLength: 40, size: 'max' });
  const property = fc.asyncProperty(arrivals, (arrivals) =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ rate });
      arrivals.sort((a, b) => a - b);
      const starts = await Promise.all(
        arrivals.map((ms) => Task.delay(ms).then(() => timed(clock, scheduler))),
      );
      expect(
        heaviestSpan(
          starts.map((at) => ({ at, weight: 1 })),
          rate,
        ),
      ).toBeLessThanOrEqual(5);
      expect(starts).toEqual(
        arrivals.map((ms, n) => (n < 5 ? ms : Math.max(ms, starts[n - 5] + 60_000))),
      );
    }),
  );
  await fc.assert(property, { seed: 4, numRuns: 50 });
});
