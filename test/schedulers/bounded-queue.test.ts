import { LimitedScheduler, Task, TaskSchedulerError, TaskTimeoutError } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { idle } from '../support/turns.js';
import { hold, timed, times } from './support.js';

const refusals = (tasks) => tasks.map((task) => task.error instanceof TaskSchedulerError);

describe('maxQueued', () => {
  it('faults the task that is one too many, and does not count those that can start', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 2, maxQueued: 1 });
    const tasks = times(4, (n) => Task.run(() => n, { scheduler }));
    expect(refusals(tasks)).toEqual([false, false, false, true]);
    expect(tasks[3].error.message).toContain('the queue is full (maxQueued is 1)');
    expect([scheduler.running, scheduler.queued]).toEqual([2, 1]);
    expect(tasks[0].status).toBe('waitingToRun');
    expect(await Task.whenAll(tasks.slice(0, 3))).toEqual([0, 1, 2]);
  });

  it('counts a task that its key, the rate or a pause holds back', () => {
    const rate = { limit: 3, intervalMs: 1000 };
    const scheduler = new LimitedScheduler({ concurrencyPerKey: 1, rate, maxQueued: 0 });
    const run = (options) => Task.run(() => 1, { scheduler, ...options });
    const tasks = [{ key: 'a' }, { key: 'a' }, { weight: 3 }, { key: 'b' }].map(run);
    scheduler.pause();
    expect(refusals([...tasks, run({})])).toEqual([false, true, true, false, true]);
  });

  it('takes a task for a free key while a busy key fills the queue', () => {
    const scheduler = new LimitedScheduler({ concurrencyPerKey: 1, maxQueued: 1 });
    expect(refusals([...'aaab'].map((key) => hold(scheduler, { key }).task))).toEqual([
      false,
      false,
      true,
      false,
    ]);
  });

  it('takes an urgent task that must wait, when the queue holds only one that need not', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ rate: { limit: 2, intervalMs: 100 }, maxQueued: 1 });
      await timed(clock, scheduler);
      const tasks = [timed(clock, scheduler), timed(clock, scheduler, { priority: 1, weight: 2 })];
      expect(await Task.whenAll(tasks)).toEqual([0, 100]);
    }));

  it('gets back the slot, key and rate of a task that is canceled just before its start', async () => {
    const rate = { limit: 1, intervalMs: 1000 };
    const scheduler = new LimitedScheduler({
      concurrency: 1,
      concurrencyPerKey: 1,
      rate,
      maxQueued: 0,
    });
    Task.run(() => 1, { scheduler, key: 'a' }).cancel();
    const cleared = Task.run(() => 2, { scheduler, key: 'a' });
    scheduler.clear();
    expect(cleared.status).toBe('canceled');
    expect(await Task.run(() => 3, { scheduler, key: 'a' })).toBe(3);
  });

  it('lets no inline run pass a task that was given its slot early', async () => {
    const scheduler = new LimitedScheduler({ maxQueued: 0 });
    const order = [];
    Task.run(() => order.push('first'), { scheduler });
    await Task.create(() => order.push('inline')).runSynchronously(scheduler);
    expect(order).toEqual(['first', 'inline']);
  });

  it('lets a pause or a lower concurrency hold tasks that could have started', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 2, maxQueued: 0 });
    const held = times(2, () => hold(scheduler));
    const statuses = () => held.map(({ task }) => task.status);
    scheduler.pause();
    await idle();
    expect(statuses()).toEqual(['waitingToRun', 'waitingToRun']);
    scheduler.concurrency = 1;
    scheduler.resume();
    await idle();
    expect(statuses()).toEqual(['running', 'waitingToRun']);
    held.forEach(({ release }) => release());
    await scheduler.whenIdle();
  });
});

describe('whenReady', () => {
  it('has succeeded already while there is room', () => {
    const scheduler = new LimitedScheduler();
    expect(times(3, () => scheduler.whenReady().status)).toEqual(times(3, () => 'ranToCompletion'));
  });

  it.each([0, 1, 5])('keeps several producers within a bound of %i', (maxQueued) =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ concurrency: 2, maxQueued });
      const tasks = [];
      const produce = async () => {
        for (let i = 0; i < 10; i++) {
          await scheduler.whenReady();
          tasks.push(Task.run(() => Task.delay(10), { scheduler }));
        }
      };
      await Promise.all(times(4, produce));
      expect(await Task.whenAll(tasks)).toHaveLength(40);
      expect(clock.now()).toBe(200);
    }),
  );

  it('serves callers in order, and offers again a place that was not used', async () => {
    const scheduler = new LimitedScheduler({ maxQueued: 1 });
    scheduler.pause();
    const queued = Task.run(() => 1, { scheduler });
    const waits = times(3, () => scheduler.whenReady());
    waits[0].cancel();
    queued.cancel();
    expect(waits.map((wait) => wait.status)).toEqual([
      'canceled',
      'ranToCompletion',
      'waitingForActivation',
    ]);
    await waits[2];
  });

  it('waits for the rate and for a pause when nothing may queue', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ rate: { limit: 1, intervalMs: 100 }, maxQueued: 0 });
      await timed(clock, scheduler);
      await scheduler.whenReady();
      expect(await timed(clock, scheduler)).toBe(100);
      scheduler.pauseFor(500);
      await scheduler.whenReady();
      expect(await timed(clock, scheduler)).toBe(600);
    }));

  it('leaves no timer behind when it is given up', async () => {
    const scheduler = new LimitedScheduler({ maxQueued: 0 });
    scheduler.pauseFor(3_600_000);
    await expect(scheduler.whenReady({ timeoutMs: 1 })).rejects.toBeInstanceOf(TaskTimeoutError);
  });

  it('is canceled by dispose', () => {
    const scheduler = new LimitedScheduler({ concurrency: 1, maxQueued: 1 });
    times(2, () => hold(scheduler));
    const wait = scheduler.whenReady();
    scheduler.dispose();
    expect([wait.status, scheduler.whenReady().status]).toEqual(['canceled', 'canceled']);
  });
});

describe('whenIdle', () => {
  it('has succeeded already on an idle scheduler, unless its signal has aborted', () => {
    const scheduler = new LimitedScheduler();
    expect(scheduler.whenIdle().status).toBe('ranToCompletion');
    expect(scheduler.whenIdle({ signal: AbortSignal.abort() }).status).toBe('canceled');
  });

  it('waits for continuations that queue on the same scheduler', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    const last = Task.run(() => Task.yield(), { scheduler }).continueWith(() => Task.yield(), {
      scheduler,
    });
    await Task.whenAll([scheduler.whenIdle(), scheduler.whenIdle()]);
    expect(last.status).toBe('ranToCompletion');
  });

  it('waits through a pause, and succeeds when the queue is cleared', async () => {
    const scheduler = new LimitedScheduler();
    scheduler.pause();
    Task.run(() => 1, { scheduler });
    const wait = scheduler.whenIdle();
    await idle();
    expect(wait.isCompleted).toBe(false);
    scheduler.clear();
    expect(wait.status).toBe('ranToCompletion');
  });

  it('gives up only the wait on a time-out', () =>
    withVirtualTime(async () => {
      const scheduler = new LimitedScheduler();
      const task = Task.run(() => Task.delay(100), { scheduler });
      await expect(scheduler.whenIdle({ timeoutMs: 10 })).rejects.toBeInstanceOf(TaskTimeoutError);
      await task;
    }));
});
