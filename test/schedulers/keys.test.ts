import { LimitedScheduler, Task, TaskSchedulerError } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { whyQueued } from '../../src/schedulers/index.js';
import { heapBytes, survivors } from '../support/memory.js';
import { hold, timed, times } from './support.js';

describe('ratePerKey', () => {
  const ratePerKey = { limit: 2, intervalMs: 100 };

  it('gives each key a window of its own, and lets a waiting key block no other', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ ratePerKey, concurrency: 1 });
      const keys = ['a', 'a', 'a', 'a', 'a', 'b', 'b', 'b', undefined, undefined, undefined];
      const starts = await Task.whenAll(keys.map((key) => timed(clock, scheduler, { key })));
      expect(starts).toEqual([0, 0, 100, 100, 200, 0, 0, 100, 0, 0, 0]);
    }));

  it('holds when the body starts, however long the overall limit held the task', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ ratePerKey, concurrency: 1 });
      const { release } = hold(scheduler);
      const starts = Task.whenAll(times(4, () => timed(clock, scheduler, { key: 'a' })));
      await clock.advance(500);
      release();
      expect(await starts).toEqual([500, 500, 600, 600]);
    }));

  it('keeps the order within a key, and lets a light task go once the heavy one is canceled', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ ratePerKey });
      const [, heavy, light] = [1, 2, 1].map((weight) =>
        timed(clock, scheduler, { key: 1, weight }),
      );
      await clock.advance(30);
      expect(whyQueued(scheduler, light).text).toBe(
        'the ratePerKey of its key 1, 2 per 100 ms, which is spent for another 70 ms',
      );
      heavy.cancel();
      expect(await light).toBe(30);
    }));

  it('refuses a task with a key that outweighs it, even one that asks to run inline', () => {
    const scheduler = new LimitedScheduler({ ratePerKey });
    const { error } = Task.create(() => 1, { key: 'a', weight: 3 }).runSynchronously(scheduler);
    expect(error).toBeInstanceOf(TaskSchedulerError);
    expect(error.message).toMatch(/weight of 3 can never fit the ratePerKey of 2 per 100 ms/);
    expect(Task.create(() => 1, { weight: 3 }).runSynchronously(scheduler).result).toBe(1);
  });

  it('names itself when it is wrong', () => {
    expect(() => new LimitedScheduler({ ratePerKey: { limit: 1 } })).toThrow(
      /ratePerKey\.intervalMs/,
    );
  });

  it('forgets idle keys with no further call', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ ratePerKey, concurrencyPerKey: 1, fairByKey: true });
      const runAll = (keys) =>
        Task.whenAll(keys.map((key) => Task.run(() => {}, { scheduler, key })));
      const before = await heapBytes();
      const keys = times(10, () => new WeakRef({}));
      await runAll(keys.map((key) => key.deref()));
      await runAll(times(100_000, (n) => `user ${n}`));
      expect(await survivors(keys)).toBe(10);
      await clock.advance(200);
      expect(await survivors(keys)).toBe(0);
      expect(((await heapBytes()) - before) / 100_000).toBeLessThan(25);
      expect(scheduler.queued).toBe(0);
    }));
});

describe('fairByKey', () => {
  async function orderOf(options, jobs) {
    const scheduler = new LimitedScheduler({ concurrency: 1, ...options });
    const order = [];
    await Task.whenAll(
      jobs.map(([key, priority]) =>
        Task.run(() => order.push(key ?? '-'), { scheduler, key, priority }),
      ),
    );
    return order.join('');
  }

  it('lets keys take turns, with one turn for the tasks that have none', async () => {
    const jobs = [...'aaaa--bbc'].map((key) => [key === '-' ? undefined : key]);
    expect(await orderOf({ fairByKey: true }, jobs)).toBe('a-bca-baa');
    expect(await orderOf({}, jobs)).toBe('aaaa--bbc');
  });

  it('puts priority first', async () => {
    const jobs = [['a'], ['a'], ['b'], ['c', 1], ['c', 1], ['c']];
    expect(await orderOf({ fairByKey: true }, jobs)).toBe('ccabca');
  });

  it("does not make a late tenant wait behind another's thousand", () =>
    withVirtualTime(async (clock) => {
      const rate = { limit: 1, intervalMs: 10 };
      using scheduler = new LimitedScheduler({ rate, fairByKey: true });
      times(1000, () => timed(clock, scheduler, { key: 'big' }));
      await clock.advance(55);
      expect(await timed(clock, scheduler, { key: 'small' })).toBe(70);
    }));
});
