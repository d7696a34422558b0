import { AsyncLocalStorage } from 'node:async_hooks';
import { lastValueFrom, observeOn, of, timer, toArray } from 'rxjs';
import {
  LimitedScheduler,
  Task,
  TaskCanceledError,
  TaskScheduler,
  TaskSchedulerError,
  TaskTimeoutError,
} from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { survivors } from '../support/memory.js';
import { gate, idle } from '../support/turns.js';
import { hold, timed, times } from './support.js';

describe('concurrency', () => {
  it('runs so many bodies at once, and none inside the call', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ concurrency: 2 });
      const body = async () => {
        const start = clock.now();
        await Task.delay(10);
        return start;
      };
      const tasks = times(5, () => Task.run(body, { scheduler }));
      expect(tasks.map((task) => task.status)).toEqual(times(5, () => 'waitingToRun'));
      await clock.advance(1);
      expect([scheduler.running, scheduler.queued]).toEqual([2, 3]);
      expect(await Task.whenAll(tasks)).toEqual([0, 0, 10, 10, 20]);
      expect([scheduler.running, scheduler.queued]).toEqual([0, 0]);
    }));

  it('has no limit by default, and is the scheduler that its bodies see', async () => {
    const scheduler = new LimitedScheduler();
    expect([scheduler.concurrency, scheduler.maximumConcurrency]).toEqual([Infinity, Infinity]);
    expect(await Task.run(() => TaskScheduler.current, { scheduler })).toBe(scheduler);
  });

  it.each(['time-out', 'cancel'])('keeps the slot of a body that ignores its %s', (kind) =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ concurrency: 1 });
      const timeoutMs = kind === 'time-out' ? 10 : undefined;
      const deaf = Task.run(() => Task.delay(100), { scheduler, timeoutMs });
      const next = timed(clock, scheduler);
      await clock.advance(20);
      deaf.cancel();
      expect(await next).toBe(100);
      expect(deaf.error instanceof TaskTimeoutError).toBe(kind === 'time-out');
    }),
  );

  it('frees the slot when the body ends, so a parent may leave children on its scheduler', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    let ran = false;
    await Task.run(({ spawn }) => void spawn(() => (ran = true), { scheduler }), { scheduler });
    expect(ran).toBe(true);
  });

  it('frees the slot of a body that throws', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    const bodies = [() => JSON.parse('{'), () => Promise.reject(new Error('late')), () => 1];
    const tasks = await Task.whenAllSettled(bodies.map((body) => Task.run(body, { scheduler })));
    expect(tasks.map((task) => task.status)).toEqual(['faulted', 'faulted', 'ranToCompletion']);
  });

  it('starts more when raised, and lets running bodies finish when lowered', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    const held = times(5, () => hold(scheduler));
    await idle();
    scheduler.concurrency = 3;
    await idle();
    expect([scheduler.running, scheduler.maximumConcurrency]).toEqual([3, 3]);
    scheduler.concurrency = 1;
    const running = [];
    for (const { release } of held) {
      release();
      await idle();
      running.push(scheduler.running);
    }
    expect(running).toEqual([2, 1, 1, 1, 0]);
  });

  it('keeps count through a burst of thousands of bodies that end out of order', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ concurrency: 3000 });
      times(3000, (n) => Task.run(() => Task.delay(n % 3 === 0 ? 20 : 10), { scheduler }));
      await clock.advance(10);
      expect(scheduler.running).toBe(1000);
      await scheduler.whenIdle();
      expect([clock.now(), await timed(clock, scheduler)]).toEqual([20, 20]);
    }));

  it('lets timers in during a long run of tasks', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    let fired = false;
    setTimeout(() => (fired = true), 1);
    const again = () => void (fired || Task.run(again, { scheduler }));
    again();
    await scheduler.whenIdle();
    expect(fired).toBe(true);
  });

  it('starts a task with preferFairness behind pending I/O, and keeps its place', async () => {
    const scheduler = new LimitedScheduler();
    const order = [];
    await idle();
    await idle();
    setImmediate(() => order.push('I/O'));
    Task.run(() => order.push('fair'), { scheduler, preferFairness: true });
    await Task.run(() => order.push('plain'), { scheduler });
    expect(order).toEqual(['I/O', 'fair', 'plain']);
  });

  it("runs each body and continuation in its creator's async context", async () => {
    const storage = new AsyncLocalStorage<number>();
    const scheduler = new LimitedScheduler({ concurrency: 2 });
    const body = async () => {
      const before = storage.getStore();
      await Task.yield();
      return [before, storage.getStore()];
    };
    const call = () =>
      Task.run(body, { scheduler }).continueWith((done) => [...done.result, storage.getStore()], {
        scheduler,
      });
    const seen = await Task.whenAll(times(100, (caller) => storage.run(caller, call)));
    expect(seen).toEqual(times(100, (caller) => [caller, caller, caller]));
  });
});

describe('order', () => {
  it('is by priority, then by arrival', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    const order = [];
    const tasks = [0, -1, 5, undefined, 5, 0.5, -1].map((priority, index) =>
      Task.run(() => order.push(index), { scheduler, priority }),
    );
    const expected = [2, 4, 5, 0, 3, 1, 6];
    expect(scheduler.scheduledTasks().map((task) => tasks.indexOf(task))).toEqual(expected);
    await scheduler.whenIdle();
    expect(order).toEqual(expected);
  });

  it('counts arrival from the start of a cold task, not from its making', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    const order = [];
    const cold = times(4, (index) => Task.create(() => order.push(index)));
    for (const index of [2, 0, 3, 1]) cold[index].start(scheduler);
    await scheduler.whenIdle();
    expect(order).toEqual([2, 0, 3, 1]);
  });
});

describe('keys', () => {
  it('keep order within a key, while a busy key blocks no other', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ concurrency: 4, concurrencyPerKey: 1 });
      const body = () => Task.delay(10).then(() => clock.now());
      const keys = ['a', 'a', 'a', 'b', undefined, undefined, 'b'];
      const ends = await Task.whenAll(keys.map((key) => Task.run(body, { scheduler, key })));
      expect(ends).toEqual([10, 20, 30, 10, 10, 10, 20]);
    }));

  it.each([[null], [0], [''], [NaN], ['__proto__'], [{}]])('may be %o', async (key) => {
    const scheduler = new LimitedScheduler({ concurrencyPerKey: 2 });
    const held = times(3, () => hold(scheduler, { key }));
    await idle();
    expect([scheduler.running, scheduler.queued]).toEqual([2, 1]);
    held.forEach(({ release }) => release());
    await scheduler.whenIdle();
  });

  it('limit nothing without concurrencyPerKey', async () => {
    const scheduler = new LimitedScheduler();
    times(3, () => hold(scheduler, { key: 'a' }));
    await idle();
    expect(scheduler.running).toBe(3);
  });

  it('are forgotten once idle, whether their tasks ran or were canceled', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 2, concurrencyPerKey: 1 });
    const keys = times(100, (index) => {
      const key = {};
      const task = Task.run(async () => index, { scheduler, key });
      if (index % 2) task.cancel();
      return new WeakRef(key);
    });
    await scheduler.whenIdle();
    expect(await survivors(keys)).toBe(0);
    expect(scheduler.queued).toBe(0);
  });
});

describe('cancel', () => {
  it.each([{}, { priority: 1 }, { key: 'a' }])(
    'takes a task with %o out of the queue, and lets go of it',
    async (options) => {
      const scheduler = new LimitedScheduler({ concurrencyPerKey: 1 });
      scheduler.pause();
      const references = times(
        100,
        () => new WeakRef(Task.run(() => 1, { scheduler, ...options })),
      );
      const canceled = [0, 37, 38, 99].map((index) => references[index]);
      canceled.forEach((reference) => reference.deref().cancel());
      expect(scheduler.queued).toBe(96);
      expect(await survivors(canceled)).toBe(0);
      expect(scheduler.scheduledTasks()).toHaveLength(96);
    },
  );

  it('from a status subscriber, before the task is queued, disturbs no other', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    const task = Task.create(() => 1);
    const other = Task.run(() => 2, { scheduler });
    task.status$.subscribe((status) => status === 'waitingToRun' && task.cancel());
    task.start(scheduler);
    expect([task.status, scheduler.queued, await other]).toEqual(['canceled', 1, 2]);
  });

  it('waits for its turn under lazyCancellation, and then spends nothing', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ rate: { limit: 1, intervalMs: 100 } });
      timed(clock, scheduler);
      const lazy = Task.fromResult().continueWith(() => 1, { scheduler, lazyCancellation: true });
      const next = timed(clock, scheduler);
      lazy.cancel();
      await clock.advance(99);
      expect(lazy.status).toBe('waitingToRun');
      expect([await next, lazy.status]).toEqual([100, 'canceled']);
    }));
});

describe('pausing', () => {
  it('holds queued tasks until resume, and leaves running ones alone', async () => {
    const scheduler = new LimitedScheduler();
    const running = hold(scheduler);
    await idle();
    const queued = Task.run(() => 1, { scheduler });
    scheduler.pause();
    running.release();
    await idle();
    expect([running.task.status, queued.status]).toEqual(['ranToCompletion', 'waitingToRun']);
    scheduler.resume();
    expect(await queued).toBe(1);
  });

  it('lasts for the longest of overlapping timed pauses', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler();
      scheduler.pauseFor(100);
      const task = timed(clock, scheduler);
      await clock.advance(50);
      scheduler.pauseFor(200);
      scheduler.pauseFor(10);
      expect(await task).toBe(250);
    }));

  it('is not ended by a timed pause running out, while resume ends both kinds', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler();
      scheduler.pauseFor(10);
      scheduler.pause();
      const task = timed(clock, scheduler);
      await clock.advance(100);
      scheduler.pauseFor(1000);
      scheduler.resume();
      expect(await task).toBe(100);
    }));

  it('keeps no timer while nothing waits', async () => {
    const timers = () =>
      process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
    const before = timers();
    const scheduler = new LimitedScheduler();
    scheduler.pauseFor(3_600_000);
    const task = Task.run(() => 1, { scheduler });
    await idle();
    const waiting = timers();
    task.cancel();
    await idle();
    expect(timers()).toBeLessThan(waiting);
    expect(timers()).toBeLessThanOrEqual(before);
  });
});

describe('clear and dispose', () => {
  it('clear cancels all 100 queued tasks at once, and the scheduler goes on', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 1, concurrencyPerKey: 1 });
    const running = hold(scheduler);
    await idle();
    const tasks = times(100, (n) =>
      Task.run(() => n, { scheduler, priority: n % 3, key: n % 2 || undefined }),
    );
    scheduler.clear();
    expect([tasks.every((task) => task.isCanceled), scheduler.queued]).toEqual([true, 0]);
    await expect(tasks[99]).rejects.toBeInstanceOf(TaskCanceledError);
    expect(tasks[0].error.cause.message).toBe('The scheduler was cleared.');
    running.release();
    expect(await Task.run(() => running.task.status, { scheduler })).toBe('ranToCompletion');
  });

  it('clear ends a task with lazyCancellation too', () => {
    const scheduler = new LimitedScheduler();
    const lazy = Task.fromResult().continueWith(() => 1, { scheduler, lazyCancellation: true });
    scheduler.clear();
    expect([lazy.status, scheduler.queued]).toEqual(['canceled', 0]);
  });

  it('clear spares a continuation that its own cancels set off', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    const [first, second] = times(2, () => Task.run(() => 1, { scheduler }));
    const after = first.continueWith(() => second.status, {
      scheduler,
      executeSynchronously: true,
    });
    scheduler.clear();
    expect(await after).toBe('canceled');
  });

  it('dispose cancels what is queued, and refuses later tasks, inline ones too', () => {
    const scheduler = new LimitedScheduler();
    const queued = Task.run(() => 1, { scheduler });
    scheduler[Symbol.dispose]();
    scheduler.dispose();
    expect(queued.status).toBe('canceled');
    for (const late of [
      Task.run(() => 1, { scheduler }),
      Task.create(() => 1).runSynchronously(scheduler),
    ]) {
      expect(late.error).toBeInstanceOf(TaskSchedulerError);
      expect(late.error.message).toContain('it has been disposed');
    }
  });

  it('await using waits for the running bodies', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    const [running, queued] = times(2, () => hold(scheduler));
    await idle();
    const disposed = Task.from(scheduler[Symbol.asyncDispose]());
    await idle();
    expect([disposed.isCompleted, queued.task.status]).toEqual([false, 'canceled']);
    running.release();
    await disposed;
    expect(running.task.status).toBe('ranToCompletion');
  });
});

describe('inline runs', () => {
  const inline = (scheduler, options?, body = () => 1) =>
    Task.create(body, options).runSynchronously(scheduler);

  it('are allowed within the limits, and hold a slot', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    const { promise, open } = gate();
    const [first, second] = [inline(scheduler, {}, () => promise), inline(scheduler)];
    expect([first.status, second.status]).toEqual(['running', 'waitingToRun']);
    open();
    expect(await second).toBe(1);
  });

  it('are queued while paused, while the key is busy, and behind a task that is due first', () => {
    const scheduler = new LimitedScheduler({ concurrencyPerKey: 1 });
    inline(scheduler, { key: 'a' }, () => gate().promise);
    expect(inline(scheduler, { key: 'a' }).status).toBe('waitingToRun');
    expect(inline(scheduler, { key: 'b' }).status).toBe('ranToCompletion');
    Task.run(() => 1, { scheduler });
    expect(inline(scheduler).status).toBe('waitingToRun');
    expect(inline(scheduler, { priority: 1 }).status).toBe('ranToCompletion');
    scheduler.pause();
    expect(inline(scheduler, { priority: 2 }).status).toBe('waitingToRun');
  });

  it('spend the rate, even from inside another body', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ rate: { limit: 2, intervalMs: 100 } });
      const outer = inline(scheduler, {}, () =>
        Task.whenAll(times(2, () => inline(scheduler, {}, clock.now))),
      );
      expect(await outer).toEqual([0, 100]);
    }));

  it('serve executeSynchronously only with a slot to spare', async () => {
    const order = async (concurrency) => {
      const scheduler = new LimitedScheduler({ concurrency });
      const first = Task.run(() => 1, { scheduler });
      const next = first.continueWith(() => scheduler.running, {
        scheduler,
        executeSynchronously: true,
      });
      return next;
    };
    expect([await order(1), await order(2)]).toEqual([1, 2]);
  });
});

describe('as an RxJS scheduler', () => {
  it('keeps the order of values, each of which spends the rate', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({
        concurrency: 1,
        rate: { limit: 2, intervalMs: 100 },
      });
      expect(await lastValueFrom(of(1, 2, 3, 4).pipe(observeOn(scheduler), toArray()))).toEqual([
        1, 2, 3, 4,
      ]);
      // The completion is a fifth action.
      expect(clock.now()).toBe(200);
    }));

  it('makes a due action wait for a slot, and drops it when unsubscribed', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ concurrency: 1 });
      Task.run(() => Task.delay(100), { scheduler });
      const fired = [];
      timer(10, scheduler).subscribe(() => fired.push(clock.now()));
      const dropped = timer(10, scheduler).subscribe(() => fired.push('dropped'));
      await clock.advance(50);
      dropped.unsubscribe();
      expect(scheduler.queued).toBe(1);
      await scheduler.whenIdle();
      expect(fired).toEqual([100]);
    }));
});

describe('bad input', () => {
  const rate = { limit: 1, intervalMs: 1 };
  it.each([
    [
      { concurrency: 0 },
      RangeError,
      'concurrency must be a whole number, 1 or more, or Infinity, but got 0',
    ],
    [{ concurrency: 1.5 }, RangeError, 'but got 1.5'],
    [{ concurrency: NaN }, RangeError, 'but got NaN'],
    [{ concurrency: '2' }, TypeError, 'but got "2"'],
    [{ concurrencyPerKey: -1 }, RangeError, 'concurrencyPerKey must be'],
    [{ maxQueued: -1 }, RangeError, 'maxQueued must be a whole number, 0 or more'],
    [{ maxQueued: 0.5 }, RangeError, 'maxQueued must be'],
    [{ rate: 5 }, TypeError, 'rate must be { limit, intervalMs }'],
    [{ rate: [rate, null] }, TypeError, 'rate must be'],
    [{ rate: { limit: 5 } }, TypeError, 'rate.intervalMs must be'],
    [{ rate: { intervalMs: 5 } }, TypeError, 'rate.limit must be'],
    [{ rate: { ...rate, limit: 0.5 } }, RangeError, 'limit must be a whole number'],
    [{ rate: { ...rate, intervalMs: 0 } }, RangeError, 'intervalMs must be'],
    [{ rate: [{ ...rate, intervalMs: Infinity }] }, RangeError, 'intervalMs must be'],
    [{ rate: { limit: 1, interval: 5 } }, TypeError, 'Use intervalMs'],
    [{ limit: 5 }, TypeError, 'unknown option "limit"'],
    [4, TypeError, 'options must be an object'],
  ])('%o is refused at the call', (options, kind, message) => {
    expect(() => new LimitedScheduler(options)).toThrow(kind);
    expect(() => new LimitedScheduler(options)).toThrow(message);
  });

  it('is refused by the methods, and changes nothing', () => {
    const scheduler = new LimitedScheduler({ concurrency: 2, maxQueued: Infinity });
    expect(() => (scheduler.concurrency = 0)).toThrow(RangeError);
    expect(() => scheduler.pauseFor(-1)).toThrow(RangeError);
    expect(() => scheduler.pauseFor()).toThrow(TypeError);
    expect(() => scheduler.whenIdle({ timeout: 1 })).toThrow('Use timeoutMs');
    expect(() => scheduler.whenReady(new AbortController().signal)).toThrow('Pass { signal }');
    expect(scheduler.concurrency).toBe(2);
  });
});
