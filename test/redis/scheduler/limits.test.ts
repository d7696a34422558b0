// Several schedulers in one process, each with connections of its own, on a real Redis.
import { Task, TaskSchedulerError, withRetry } from 'taskloom';
import { describe, expect, it } from 'vitest';
import { times } from '../../schedulers/support.js';
import { survivors } from '../../support/memory.js';
import { describeWith } from '../../support/programs.js';
import { until } from '../../support/redis.js';
import { busiestSpan, hold, mostAtOnce, timed, turnedAway, useSharedLimit } from './support.js';

const HOUR = 3_600_000;

function spanned(scheduler, options?) {
  const body = async () => {
    const start = performance.now();
    await Task.delay(3);
    return [start, performance.now()];
  };
  return Task.run(body, { scheduler, ...options });
}

describeWith('redis-server', 'SharedScheduler', () => {
  const limit = useSharedLimit();
  const openMany = (count, options) => times(count, () => limit.open(options));

  describe('slots', () => {
    it('are shared by name, and all are used', async () => {
      const schedulers = openMany(3, { concurrency: 4 });
      const spans = await Task.whenAll(times(120, (n) => spanned(schedulers[n % 3])));
      expect(mostAtOnce(spans)).toBe(4);
    });

    it('are not shared with another name', async () => {
      await hold(limit.open({ concurrency: 1 })).started;
      await hold(limit.open({ concurrency: 1 }, `${limit.name}:all`)).started;
      expect(await limit.keys()).toHaveLength(2);
    });

    it('wake a waiter, which makes no call meanwhile', async () => {
      const [a, b] = openMany(2, { concurrency: 1, leaseMs: HOUR, reconnectTimeoutMs: HOUR });
      const holder = hold(a);
      await holder.started;
      const waiter = timed(b);
      await turnedAway(b, waiter);
      const before = await limit.scriptCalls();
      await Task.delay(300);
      // The holder may confirm its start, and renew its lease.
      expect((await limit.scriptCalls()) - before).toBeLessThanOrEqual(2);
      holder.release();
      await waiter;
    });

    it('stay held for longer than a lease while the body runs', async () => {
      const [a, b] = openMany(2, { concurrencyPerKey: 1, leaseMs: 800 });
      const holder = hold(a, { key: 'k' });
      await holder.started;
      const waiter = timed(b, { key: 'k' });
      await Task.delay(1300);
      expect([holder.task.status, waiter.status]).toEqual(['running', 'waitingToRun']);
    });

    it.each([
      [{ concurrency: 1 }, {}],
      [{ concurrencyPerKey: 1 }, { key: 7 }],
      [{ concurrency: 1, concurrencyPerKey: 1, rate: { limit: 5, intervalMs: 20 } }, { key: 7 }],
    ])('go to another process in turn, despite a backlog: %j', async (limits, options) => {
      const [a, b] = openMany(2, limits);
      const backlog = times(1000, () => spanned(a, options));
      await backlog[0];
      await Task.whenAll(times(5, () => spanned(b, options)));
      expect(a.queued).toBeGreaterThan(900);
    });

    it('are held to the figure of each process', async () => {
      const [small, large] = [1, 2].map((concurrency) => limit.open({ concurrency }));
      const first = hold(large);
      await first.started;
      const waiter = timed(small);
      await turnedAway(small, waiter);
      await timed(large);
      first.release();
      await waiter;
    });

    it('go by priority within a process, and to an urgent task that comes late', async () => {
      const [a, b] = openMany(2, { concurrency: 1 });
      const holder = hold(a);
      await holder.started;
      const order = [];
      const run = (priority) => Task.run(() => order.push(priority), { scheduler: b, priority });
      const tasks = [0, -1, 1].map(run);
      await turnedAway(b, tasks[0]);
      tasks.push(run(2));
      holder.release();
      await Task.whenAll(tasks);
      expect(order).toEqual([2, 1, 0, -1]);
    });
  });

  describe('rates', () => {
    it('roll, so one call and then a backlog cannot straddle a window', async () => {
      const rate = { limit: 10, intervalMs: 200 };
      const schedulers = openMany(3, { rate });
      const first = await timed(schedulers[0]);
      await Task.delay(170);
      const rest = await Task.whenAll(times(30, (n) => timed(schedulers[n % 3])));
      expect(busiestSpan([first, ...rest], 200)).toBeLessThanOrEqual(10);
    });

    it('hold several at once, by weight', async () => {
      const rate = [
        { limit: 2, intervalMs: 30 },
        { limit: 6, intervalMs: 200 },
      ];
      const schedulers = openMany(2, { rate });
      const starts = await Task.whenAll(
        times(30, (n) => timed(schedulers[n % 2], { weight: 0.5 })),
      );
      expect(busiestSpan(starts, 30)).toBeLessThanOrEqual(4);
      expect(busiestSpan(starts, 200)).toBeLessThanOrEqual(12);
    });

    it('fit fractions that add up to the limit, and no more', async () => {
      const [a, b] = openMany(2, { rate: { limit: 1, intervalMs: HOUR } });
      for (const weight of [0.1, 0.1, 0.1]) await timed(a, { weight });
      await timed(b, { weight: 0.7 });
      await turnedAway(b, timed(b, { weight: 0.01 }));
    });

    it("do not let one process's light tasks starve another's heavy one", async () => {
      const [a, b] = openMany(2, { rate: { limit: 10, intervalMs: 50 } });
      const backlog = times(2000, () => timed(a));
      await backlog[0];
      await timed(b, { weight: 10 });
      expect(a.queued).toBeGreaterThan(1500);
    });

    it('spend nothing on a task that is canceled in the queue, even while its grant is on the way', async () => {
      const [a, b] = openMany(2, { rate: { limit: 3, intervalMs: HOUR } });
      await timed(a);
      limit.redis.freeze();
      const canceled = times(2, () => timed(a));
      await Task.delay(20);
      canceled.forEach((task) => task.cancel());
      limit.redis.thaw();
      await Task.whenAll(times(2, () => timed(b)));
      await turnedAway(b, timed(b));
    });

    it('start a light task when the heavy one in front is canceled', async () => {
      const [a, b] = openMany(2, { rate: { limit: 3, intervalMs: HOUR } });
      await timed(a);
      const [heavy, light] = [3, 2].map((weight) => timed(b, { weight }));
      await turnedAway(b, light);
      heavy.cancel();
      await light;
    });

    it('count the starts of a process that has other figures, or none', async () => {
      await timed(limit.open({ rate: { limit: 3, intervalMs: HOUR } }));
      await timed(limit.open({ rate: { limit: 100, intervalMs: 1 } }));
      const unlimited = limit.open();
      await timed(unlimited);
      await unlimited[Symbol.asyncDispose]();
      const strict = limit.open({ rate: { limit: 3, intervalMs: HOUR } });
      await turnedAway(strict, timed(strict));
      await timed(limit.open({ rate: { limit: 4, intervalMs: HOUR } }));
    });
  });

  describe('keys', () => {
    it('have slots of their own, and a busy one blocks no other', async () => {
      const [a, b] = openMany(2, { concurrencyPerKey: 1 });
      const holder = hold(a, { key: 1 });
      await holder.started;
      const waiter = timed(b, { key: 1 });
      await Task.whenAll(['1', 2, undefined].map((key) => timed(b, { key })));
      await turnedAway(b, waiter);
      holder.release();
      await waiter;
    });

    it('have windows of their own, and a spent one blocks no other', async () => {
      const [a, b] = openMany(2, { ratePerKey: { limit: 1, intervalMs: HOUR } });
      await timed(a, { key: 'spent' });
      const waiters = times(1000, () => timed(b, { key: 'spent' }));
      await timed(b, { key: 'fresh' });
      await turnedAway(b, waiters[0]);
    });

    it("hold a user's rate and a busy shared limit together, when the body starts", async () => {
      const ratePerKey = { limit: 2, intervalMs: 100 };
      const schedulers = openMany(3, { concurrency: 2, ratePerKey });
      const holders = times(2, () => hold(schedulers[0]));
      await holders[1].started;
      const all = Task.whenAll(times(24, (n) => spanned(schedulers[n % 3], { key: n % 4 })));
      await Task.delay(150);
      holders.forEach(({ release }) => release());
      const spans = await all;
      expect(mostAtOnce(spans)).toBeLessThanOrEqual(2);
      for (const key of [0, 1, 2, 3]) {
        const starts = spans.filter((_, n) => n % 4 === key).map(([start]) => start);
        expect(busiestSpan(starts, 100)).toBeLessThanOrEqual(2);
      }
    });

    it('may be any text', async () => {
      const keys = [
        '',
        'all',
        ':',
        '%',
        '%25',
        '{a}',
        '"]\n',
        '\0',
        '\ud800',
        '\ud801',
        'é'.repeat(4096),
        NaN,
      ];
      const name = `${limit.name} {}"\ud800*`;
      const [a, b] = times(2, () => limit.open({ concurrencyPerKey: 1 }, name));
      for (const key of keys) await hold(a, { key }).started;
      for (const key of keys) await turnedAway(b, timed(b, { key }));
      expect([a.running, b.queued]).toEqual([keys.length, keys.length]);
    });

    it('leave nothing in Redis or in memory once they are idle', async () => {
      const rate = { limit: 1e6, intervalMs: 50 };
      const scheduler = limit.open({ concurrencyPerKey: 1, rate, ratePerKey: rate });
      const tasks = times(2000, (n) => new WeakRef(timed(scheduler, { key: `user ${n}` })));
      await scheduler.whenIdle();
      await until(async () => (await limit.keys()).length === 0);
      expect(await survivors(tasks)).toBe(0);
    });

    it('leave nothing in Redis after a waiter has given up', async () => {
      const [a, b] = openMany(2, { concurrency: 2, concurrencyPerKey: 1, leaseMs: HOUR });
      const holders = ['x', 'y'].map((key) => hold(a, { key }));
      await holders[1].started;
      const waiters = ['x', 'z'].map((key) => timed(b, { key }));
      await turnedAway(b, waiters[1]);
      b.clear();
      holders.forEach(({ release }) => release());
      await until(async () => (await limit.keys()).length === 0);
      expect(waiters.map((task) => task.status)).toEqual(['canceled', 'canceled']);
    });
  });

  describe('a pause', () => {
    it('holds every process, and is never shortened', async () => {
      const [a, b] = openMany(2, {});
      const from = performance.now();
      a.pauseFor(400);
      await until(async () => (await limit.keys()).length > 0 || performance.now() > from + 400);
      b.pauseFor(1);
      const starts = await Task.whenAll([timed(a), timed(b)]);
      expect(Math.min(...starts) - from).toBeGreaterThanOrEqual(400);
    });

    it('follows from a retryAfterMs answer', async () => {
      const [a, b] = openMany(2, { concurrency: 1 });
      const failing = withRetry(() => Promise.reject(new Error('429')), {
        scheduler: a,
        attempts: 1,
        retryAfterMs: () => 1e300,
      });
      await expect(failing).rejects.toThrow('429');
      await turnedAway(b, timed(b), /pause/);
    });
  });

  describe('maxQueued', () => {
    const statusesOf = (tasks) =>
      tasks.map((task) => (task.error instanceof TaskSchedulerError ? 'refused' : task.status));

    it('does not count tasks that can start at once', async () => {
      const scheduler = limit.open({ concurrency: 2, maxQueued: 1 });
      const holders = times(4, () => hold(scheduler));
      expect(holders[3].task.error.message).toMatch(/the queue is full \(maxQueued is 1\)/);
      await holders[1].started;
      expect(statusesOf(holders.map(({ task }) => task))).toEqual([
        'running',
        'running',
        'waitingToRun',
        'refused',
      ]);
    });

    it('refuses the latest tasks once Redis says that they must wait', async () => {
      await hold(limit.open({ concurrency: 1 })).started;
      const scheduler = limit.open({ concurrency: 1, maxQueued: 1 });
      const tasks = times(2, () => timed(scheduler));
      await Task.whenAllSettled([tasks[1]]);
      tasks.push(timed(scheduler));
      expect(statusesOf(tasks)).toEqual(['waitingToRun', 'refused', 'refused']);
    });

    it.each([0, 2])('of %i refuses no producer that awaits whenReady', async (maxQueued) => {
      const produce = async (scheduler) => {
        const tasks = [];
        while (tasks.length < 20) {
          await scheduler.whenReady();
          tasks.push(spanned(scheduler));
        }
        return Task.whenAll(tasks);
      };
      const limits = { concurrency: 2, rate: { limit: 10, intervalMs: 30 }, maxQueued };
      const spans = await Promise.all(openMany(2, limits).map(produce));
      expect(spans.flat()).toHaveLength(40);
    });
  });

  describe('calls to Redis', () => {
    it.each([{ concurrency: 16 }, { rate: { limit: 1e6, intervalMs: 1000 } }])(
      'are shared by many tasks: %j',
      async (limits) => {
        const scheduler = limit.open(limits);
        const before = await limit.scriptCalls();
        await Task.whenAll(times(16_000, () => timed(scheduler)));
        expect((await limit.scriptCalls()) - before).toBeLessThan(1100);
      },
    );

    it('are shared by a stream of tasks too, which spends only what it starts', async () => {
      const [a, b] = openMany(2, { concurrency: 4, rate: { limit: 10_000, intervalMs: HOUR } });
      const before = await limit.scriptCalls();
      for (let count = 0; count < 5000; count++) await timed(a);
      expect((await limit.scriptCalls()) - before).toBeLessThan(4000);
      const rest = times(5001, () => timed(b));
      await rest[4999];
      await turnedAway(b, rest[5000]);
    });

    it('store no more for a long queue than for a short one', async () => {
      const limits = { concurrency: 1, concurrencyPerKey: 1 };
      await hold(limit.open(limits)).started;
      const scheduler = limit.open(limits);
      const [first] = times(10_000, (key) => timed(scheduler, { key }));
      await turnedAway(scheduler, first);
      const sizes = await Promise.all(
        (await limit.keys()).map((key) => limit.redis.command<number>('STRLEN', key)),
      );
      expect(sizes.reduce((a, b) => a + b)).toBeLessThan(2000);
    });
  });
});
