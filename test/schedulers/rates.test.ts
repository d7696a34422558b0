import { LimitedScheduler, Task, TaskSchedulerError } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { swapClock } from '../../src/core/index.js';
import { heaviestSpan, timed, times } from './support.js';

it('rolls the window, so a burst cannot straddle a boundary', () =>
  withVirtualTime(async (clock) => {
    const scheduler = new LimitedScheduler({ rate: { limit: 3, intervalMs: 1000 } });
    await timed(clock, scheduler);
    await clock.advance(900);
    expect(await Task.whenAll(times(5, () => timed(clock, scheduler)))).toEqual([
      900, 900, 1000, 1900, 1900,
    ]);
  }));

it('holds several rates together', () =>
  withVirtualTime(async (clock) => {
    const rate = [
      { limit: 2, intervalMs: 10 },
      { limit: 5, intervalMs: 100 },
    ];
    const scheduler = new LimitedScheduler({ rate });
    rate[0].limit = 100;
    expect(await Task.whenAll(times(8, () => timed(clock, scheduler)))).toEqual([
      0, 0, 10, 10, 20, 100, 100, 110,
    ]);
  }));

it('gives the next permit to the eleventh task when the ten in front are canceled', () =>
  withVirtualTime(async (clock) => {
    const scheduler = new LimitedScheduler({ rate: { limit: 1, intervalMs: 1000 } });
    await timed(clock, scheduler);
    const inFront = times(10, () => timed(clock, scheduler));
    const eleventh = timed(clock, scheduler);
    await clock.advance(500);
    inFront.forEach((task) => task.cancel());
    expect(await eleventh).toBe(1000);
  }));

it('does not let light tasks starve a heavy one', () =>
  withVirtualTime(async (clock) => {
    const scheduler = new LimitedScheduler({ rate: { limit: 4, intervalMs: 100 } });
    const tasks = [1, 4, 1, 1].map((weight) => timed(clock, scheduler, { weight }));
    expect(await Task.whenAll(tasks)).toEqual([0, 100, 200, 200]);
  }));

it('starts a light task at once when the heavy one in front is canceled or outranked', () =>
  withVirtualTime(async (clock) => {
    const scheduler = new LimitedScheduler({ rate: { limit: 4, intervalMs: 100 } });
    const [, heavy, light] = [1, 4, 1].map((weight) => timed(clock, scheduler, { weight }));
    await clock.advance(10);
    expect(await timed(clock, scheduler, { priority: 1 })).toBe(10);
    await clock.advance(10);
    heavy.cancel();
    expect(await light).toBe(20);
  }));

it('wakes sooner for a lighter task than for the heavy one it had been waiting for', () =>
  withVirtualTime(async (clock) => {
    const scheduler = new LimitedScheduler({ rate: { limit: 2, intervalMs: 100 } });
    timed(clock, scheduler);
    await clock.advance(50);
    const [, heavy, light] = [1, 2, 1].map((weight) => timed(clock, scheduler, { weight }));
    await clock.advance(10);
    heavy.cancel();
    expect(await light).toBe(100);
  }));

it('faults a task that outweighs a limit', () => {
  const rate = [
    { limit: 10, intervalMs: 10 },
    { limit: 5, intervalMs: 100 },
  ];
  const scheduler = new LimitedScheduler({ rate });
  const { error } = Task.run(() => 1, { scheduler, weight: 6, name: 'big' });
  expect(error).toBeInstanceOf(TaskSchedulerError);
  expect(error.message).toMatch(/"big".*weight of 6 can never fit the rate of 5 per 100 ms/);
  expect(scheduler.queued).toBe(0);
});

it('waits out a 30-day window', () =>
  withVirtualTime(async (clock) => {
    const intervalMs = 30 * 86_400_000;
    const scheduler = new LimitedScheduler({ rate: { limit: 1, intervalMs } });
    expect(await Task.whenAll(times(2, () => timed(clock, scheduler)))).toEqual([0, intervalMs]);
  }));

it('holds when timers fire early', () =>
  withVirtualTime(async (clock) => {
    const virtual = swapClock({
      now: () => virtual.now(),
      elapsed: () => virtual.elapsed(),
      startTimer: (ms, fire, argument) => virtual.startTimer(Math.ceil(ms / 2), fire, argument),
    });
    const scheduler = new LimitedScheduler({ rate: { limit: 1, intervalMs: 100 } });
    expect(await Task.whenAll(times(3, () => timed(clock, scheduler)))).toEqual([0, 100, 200]);
  }));

it.each([undefined, 0])(
  'holds for the real starts of bodies that other code holds up, with maxQueued %s',
  async (maxQueued) => {
    const rate = { limit: 2, intervalMs: 10 };
    const scheduler = new LimitedScheduler({ rate, maxQueued });
    const starts = [];
    const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    for (let index = 0; index < 12; index++) {
      await scheduler.whenReady();
      if (index % 4 === 1) Task.run(() => block(8));
      const task = Task.run(() => starts.push({ at: performance.now(), weight: 1 }), { scheduler });
      if (index % 4 === 0) task.status$.subscribe((status) => status === 'running' && block(8));
    }
    await scheduler.whenIdle();
    expect(starts).toHaveLength(12);
    expect(heaviestSpan(starts, rate)).toBeLessThanOrEqual(2);
  },
);

it("works with Vitest's fake timers", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const scheduler = new LimitedScheduler({ rate: { limit: 1, intervalMs: 60_000 } });
  const [, second] = times(2, () => Task.run(() => 1, { scheduler }));
  await vi.advanceTimersByTimeAsync(59_999);
  expect(second.status).toBe('waitingToRun');
  await vi.advanceTimersByTimeAsync(1);
  expect(await second).toBe(1);
});

describe('setting the rate', () => {
  it('takes effect at once for queued tasks, and still counts earlier starts', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ rate: { limit: 2, intervalMs: 1000 } });
      const starts = Task.whenAll(times(6, () => timed(clock, scheduler)));
      await clock.advance(100);
      scheduler.rate = { limit: 3, intervalMs: 1000 };
      await clock.advance(100);
      scheduler.rate = [{ limit: 1, intervalMs: 2000 }];
      await clock.advance(2000);
      scheduler.rate = undefined;
      expect(await starts).toEqual([0, 0, 100, 2100, 2200, 2200]);
    }));

  it('limits a scheduler that had none', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler();
      scheduler.rate = { limit: 1, intervalMs: 10 };
      expect(await Task.whenAll(times(2, () => timed(clock, scheduler)))).toEqual([0, 10]);
    }));

  it('refuses a queued task that can no longer fit, and goes on with the rest', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ rate: { limit: 5, intervalMs: 10 } });
      const [heavy, light] = [5, 1].map((weight) => timed(clock, scheduler, { weight }));
      scheduler.rate = { limit: 4, intervalMs: 10 };
      expect(heavy.error.message).toMatch(/weight of 5 can never fit the rate of 4 per 10 ms/);
      expect(await light).toBe(0);
    }));

  it('reads back as it was given, and is unchanged by a bad value', () => {
    const rate = { limit: 5, intervalMs: 10 };
    const scheduler = new LimitedScheduler({ rate });
    expect(() => (scheduler.rate = { limit: 0, intervalMs: 1 })).toThrow(/rate: limit/);
    expect(() => (scheduler.rate = null)).toThrow(TypeError);
    expect(() => (scheduler.rate.limit = 9)).toThrow(TypeError);
    expect(scheduler.rate).toEqual(rate);
    scheduler.rate = [rate];
    expect([scheduler.rate, new LimitedScheduler().rate]).toEqual([[rate], undefined]);
  });
});
