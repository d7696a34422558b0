import { AsyncLocalStorage } from 'node:async_hooks';
import { VirtualTimeScheduler } from 'rxjs';
import {
  LimitedScheduler,
  Task,
  TaskCanceledError,
  TaskSchedulerError,
  TaskTimeoutError,
  withRetry,
} from 'taskloom';
import { ManualScheduler, withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { waitOf } from '../../src/core/index.js';
import { aborted, idle, thrownBy } from '../support/turns.js';
import { heaviestSpan, hold, timed, times } from './support.js';

/** A body that fails so many times and then succeeds, and a record of when it ran. */
function flaky(failures: number, now = () => 0) {
  const starts = [];
  const errors = [];
  const body = () => {
    if (starts.push(now()) > failures) return 'done';
    errors.push(new Error(`failure ${starts.length}`));
    throw errors.at(-1);
  };
  return { body, starts, errors };
}

describe('attempts', () => {
  it('end with the first success', async () => {
    const { body, starts } = flaky(2);
    expect([await withRetry(body, { attempts: Infinity }), starts.length]).toEqual(['done', 3]);
  });

  it.each([1, 3])('run out after %i, with the last error alone', async (attempts) => {
    const { body, errors } = flaky(Infinity);
    const task = withRetry(body, { attempts });
    expect(await thrownBy(task)).toBe(errors[attempts - 1]);
    expect([errors.length, task.errors]).toEqual([attempts, [errors.at(-1)]]);
  });

  it('can number 50,000 without overflowing the stack', async () => {
    let left = 50_000;
    expect(
      await withRetry(() => (--left > 0 ? Promise.reject(left) : 'done'), { attempts: Infinity }),
    ).toBe('done');
  });

  it('show as one task, with its name, statuses and progress', async () => {
    const { body } = flaky(1);
    let attempt = 0;
    const task = withRetry(({ report }) => (report(++attempt), body()), {
      attempts: 2,
      name: 'fetch',
      state: 7,
    });
    const seen = [];
    task.status$.subscribe((status) => seen.push(status));
    task.progress$.subscribe((progress) => seen.push(progress));
    await task;
    expect(seen).toEqual(['waitingToRun', 'running', 1, 2, 'ranToCompletion']);
    expect([task.name, task.state]).toEqual(['fetch', 7]);
  });

  it('each finish their children and clean-up before the next, and a fault of either is retried', async () => {
    const log = [];
    const { body } = flaky(1);
    await withRetry(
      ({ spawn, defer }) => {
        log.push('start');
        spawn(body);
        defer(() => Task.yield().then(() => log.push('clean')));
      },
      { attempts: 2 },
    );
    expect(log).toEqual(['start', 'clean', 'start', 'clean']);
  });

  it('settle the task before control returns to the scheduler', () => {
    const scheduler = new ManualScheduler();
    const task = withRetry(flaky(2).body, { attempts: 3, scheduler });
    expect([scheduler.drain(), task.result]).toEqual([3, 'done']);
  });

  it('each get the whole of timeoutMs, and a time-out is retried', () =>
    withVirtualTime(async (clock) => {
      const task = withRetry(({ signal }) => Task.delay(1000, { signal }), {
        attempts: 3,
        timeoutMs: 100,
      });
      expect(await thrownBy(task)).toBeInstanceOf(TaskTimeoutError);
      expect(clock.now()).toBe(300);
    }));

  it("run in the caller's async context, as do the callbacks", () =>
    withVirtualTime(async () => {
      const storage = new AsyncLocalStorage<number>();
      const scheduler = new LimitedScheduler({ concurrency: 2 });
      const call = (caller) => {
        const seen = [];
        const look = () => seen.push(storage.getStore());
        const backoff = { initialMs: caller % 2 };
        const body = () =>
          look() < 5 ? Task.yield().then(() => Promise.reject(new Error('again'))) : seen;
        return withRetry(body, { attempts: 3, scheduler, backoff, retryIf: () => look() > 0 });
      };
      const seen = await Task.whenAll(times(100, (caller) => storage.run(caller, call, caller)));
      expect(seen).toEqual(times(100, (caller) => times(5, () => caller)));
    }));
});

describe('back-off', () => {
  it.each([
    [{ initialMs: 100 }, [0, 100, 300, 700]],
    [{ initialMs: 100, factor: 3, maxMs: 500 }, [0, 100, 400, 900]],
    [{ initialMs: 100, factor: 1, jitter: 0.5 }, [0, 75, 150, 225]],
    [{ initialMs: 100, jitter: true }, [0, 50, 150, 350]],
    [{ initialMs: 0 }, [0, 0, 0, 0]],
  ])('of %o starts attempts at %j', (backoff, expected) =>
    withVirtualTime(async (clock) => {
      const random = vi.spyOn(Math, 'random').mockReturnValue(0.5);
      onTestFinished(() => random.mockRestore());
      const { body, starts } = flaky(3, clock.now);
      await withRetry(body, { attempts: 4, backoff });
      expect(starts).toEqual(expected);
    }),
  );

  it('keeps the time of an RxJS scheduler', async () => {
    const scheduler = new VirtualTimeScheduler();
    const { body, starts } = flaky(1, () => scheduler.now());
    const task = withRetry(body, { attempts: 2, scheduler, backoff: { initialMs: 60_000 } });
    scheduler.flush();
    expect([task.result, starts]).toEqual(['done', [0, 60_000]]);
  });

  it('says what it is waiting for', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ concurrency: 1, maxQueued: 0 });
      const task = withRetry(flaky(1).body, {
        attempts: 3,
        scheduler,
        backoff: { initialMs: 100 },
      });
      const wait = () => waitOf(task);
      expect(wait().text).toBe('its attempt 1 of 3');
      expect(wait().tasks[0]).toBe(scheduler.scheduledTasks()[0]);
      await clock.advance(50);
      expect(wait().text).toBe('its back-off of 100 ms before attempt 2 of 3');
      const { release } = hold(scheduler);
      await clock.advance(50);
      expect(wait().text).toBe("room in its scheduler's queue for attempt 2 of 3");
      release();
      await task;
    }));
});

describe('retryIf', () => {
  it('is given each error with its attempt, and can stop early', async () => {
    const { body, errors } = flaky(5);
    const retryIf = vi.fn((_, attempt) => attempt < 2);
    expect(await thrownBy(withRetry(body, { attempts: 5, retryIf }))).toBe(errors[1]);
    expect(retryIf.mock.calls).toEqual([
      [errors[0], 1],
      [errors[1], 2],
    ]);
  });

  it.each([
    [{ retryIf: () => JSON.parse('{') }, 'JSON'],
    [{ retryIf: async () => false }, 'returned a promise'],
    [{ retryAfterMs: () => '5' }, 'but returned "5"'],
  ])('or retryAfterMs going wrong loses neither error (%#)', async (options, message) => {
    const { body, errors } = flaky(1);
    const thrown = await thrownBy(withRetry(body, { attempts: 2, ...options }));
    expect(thrown.errors).toEqual([
      errors[0],
      expect.objectContaining({ message: expect.stringContaining(message) }),
    ]);
  });

  it('may throw the error again to give up', async () => {
    const { body, errors } = flaky(1);
    const retryIf = (error) => {
      throw error;
    };
    expect(await thrownBy(withRetry(body, { attempts: 2, retryIf }))).toBe(errors[0]);
  });
});

describe('retryAfterMs', () => {
  it.each([1, 2])(
    'pauses the whole scheduler before another task starts, with %i attempts',
    (attempts) =>
      withVirtualTime(async (clock) => {
        const scheduler = new LimitedScheduler({ concurrency: 1 });
        const { body, starts } = flaky(1, clock.now);
        const task = withRetry(async () => body(), {
          attempts,
          scheduler,
          retryAfterMs: () => 500,
        });
        const [, other] = await Task.whenAllSettled([task, timed(clock, scheduler)]);
        expect(other.result).toBe(500);
        expect(starts).toEqual([0, 500].slice(0, attempts));
      }),
  );

  it.each([
    [500, 500],
    [10, 100],
    [undefined, 100],
    [null, 100],
    [NaN, 100],
    [-5, 100],
    [Infinity, 100],
  ])('of %s, with a back-off of 100 ms, delays the retry by %i ms', (answer, expected) =>
    withVirtualTime(async (clock) => {
      const { body, starts } = flaky(1, clock.now);
      await withRetry(body, {
        attempts: 2,
        backoff: { initialMs: 100 },
        retryAfterMs: () => answer,
      });
      expect(starts).toEqual([0, expected]);
    }),
  );
});

describe('on a LimitedScheduler', () => {
  it('queues the first attempt in the call, and frees the slot during the back-off', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ concurrency: 1 });
      const task = withRetry(flaky(1).body, {
        attempts: 2,
        scheduler,
        backoff: { initialMs: 100 },
      });
      expect(scheduler.queued).toBe(1);
      expect(await timed(clock, scheduler)).toBe(0);
      expect([await task, clock.now()]).toEqual(['done', 100]);
    }));

  it('keeps retries to the rate when half the attempts fail', () =>
    withVirtualTime(async (clock) => {
      const rate = { limit: 10, intervalMs: 1000 };
      const scheduler = new LimitedScheduler({ rate });
      const calls = times(20, () => flaky(1, clock.now));
      await Task.whenAll(
        calls.map(({ body }) => withRetry(body, { attempts: 2, scheduler, weight: 2 })),
      );
      const starts = calls.flatMap((call) => call.starts.map((at) => ({ at, weight: 2 })));
      expect([starts.length, heaviestSpan(starts, rate), clock.now()]).toEqual([40, 10, 7000]);
    }));

  it.each([0, 2])(
    'has retries wait for room in a queue of %i that a producer keeps full',
    async (maxQueued) => {
      const scheduler = new LimitedScheduler({ concurrency: 1, maxQueued });
      const tasks = [];
      for (let i = 0; i < 20; i++) {
        await scheduler.whenReady();
        const { body } = flaky(2);
        tasks.push(withRetry(() => Task.yield().then(body), { attempts: 3, scheduler }));
      }
      expect(await Task.whenAll(tasks)).toEqual(times(20, () => 'done'));
    },
  );

  it('does not retry a refusal', () => {
    const scheduler = new LimitedScheduler({ rate: { limit: 1, intervalMs: 1 } });
    expect(withRetry(() => 1, { attempts: Infinity, scheduler, weight: 2 }).error).toBeInstanceOf(
      TaskSchedulerError,
    );
  });

  it('is not idle between an attempt and an immediate retry', async () => {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    const task = withRetry(flaky(3).body, { attempts: 4, scheduler });
    expect(
      await scheduler.whenIdle().continueWith(() => task.status, { executeSynchronously: true }),
    ).toBe('ranToCompletion');
  });

  it.each(['clear', 'dispose'])('is canceled at once by %s, wherever it waits', (stop) =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ maxQueued: 1 });
      const retry = (initialMs) =>
        withRetry(flaky(1).body, { attempts: 2, scheduler, backoff: { initialMs } });
      const [backingOff, awaitingRoom] = [retry(1000), retry(20)];
      await clock.advance(10);
      scheduler.pause();
      const queued = retry(0);
      await clock.advance(50);
      const idleWait = scheduler.whenIdle();
      scheduler[stop]();
      expect([backingOff, awaitingRoom, queued].map((task) => task.status)).toEqual(
        times(3, () => 'canceled'),
      );
      expect(backingOff.error.cause).toBe(queued.error.cause);
      expect(idleWait.status).toBe('ranToCompletion');
    }),
  );

  it.each([
    ['clear', 'ranToCompletion', 1100],
    ['dispose', 'faulted', 100],
  ])('lets a running attempt fail after %s, and ends as %s', (stop, status, at) =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler();
      const { body, errors, starts } = flaky(1);
      const task = withRetry(() => (starts.length === 0 ? Task.delay(100).then(body) : body()), {
        attempts: 2,
        scheduler,
        backoff: { initialMs: 1000 },
      });
      await clock.advance(50);
      scheduler[stop]();
      await Task.whenAllSettled([task]);
      expect([task.status, clock.now()]).toEqual([status, at]);
      expect(task.errors).toEqual(status === 'faulted' ? errors : []);
    }),
  );

  it('is not idle during the clean-up or the back-off of a failed attempt, and says why', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler();
      const { body } = flaky(1);
      const task = withRetry(({ defer }) => (defer(() => Task.delay(10)), body()), {
        attempts: 2,
        scheduler,
        backoff: { initialMs: 100 },
      });
      const idleWait = scheduler.whenIdle();
      await clock.advance(50);
      expect([scheduler.queued, scheduler.running]).toEqual([0, 0]);
      expect(waitOf(idleWait).tasks[0]).toBe(task);
      await scheduler.whenIdle();
      expect([task.status, clock.now()]).toEqual(['ranToCompletion', 120]);
    }));
});

describe('a cancel', () => {
  it('before the first attempt ends the task at once', () => {
    const scheduler = new LimitedScheduler();
    const queued = withRetry(() => 1, { attempts: 2, scheduler });
    queued.cancel('enough');
    const stillborn = withRetry(() => 1, {
      attempts: 2,
      scheduler,
      signal: AbortSignal.abort('early'),
    });
    expect([queued.error.cause, stillborn.error.cause, scheduler.queued]).toEqual([
      'enough',
      'early',
      0,
    ]);
  });

  it('ends a back-off at once, and frees its timer', async () => {
    const controller = new AbortController();
    const { signal } = controller;
    const task = withRetry(flaky(1).body, {
      attempts: 2,
      signal,
      backoff: { initialMs: 3_600_000 },
    });
    await idle();
    controller.abort('enough');
    expect([task.status, task.error.cause]).toEqual(['canceled', 'enough']);
  });

  it.each([
    ['ranToCompletion', () => 'partial'],
    ['canceled', (signal) => signal.throwIfAborted()],
    ['faulted', () => JSON.parse('{')],
  ])('leaves a running attempt to end as %s, with no retry', async (status, react) => {
    const body = vi.fn(({ signal }) => aborted(signal).then(() => react(signal)));
    const task = withRetry(body, { attempts: 3 });
    await idle();
    task.cancel();
    expect(task.status).toBe('running');
    await Task.whenAllSettled([task]);
    expect([task.status, body.mock.calls.length]).toEqual([status, 1]);
  });

  it('that the body lets escape is not retried', async () => {
    const body = vi.fn(() => Promise.reject(new TaskCanceledError()));
    const [task] = await Task.whenAllSettled([withRetry(body, { attempts: 3 })]);
    expect([task.status, body.mock.calls.length]).toEqual(['canceled', 1]);
  });

  it('that comes just as the queue has room stops the next attempt', async () => {
    const scheduler = new LimitedScheduler({ maxQueued: 1 });
    const { body, starts } = flaky(1);
    let filler;
    const fillQueue = () => {
      scheduler.pause();
      filler = Task.run(() => 1, { scheduler });
      return true;
    };
    const task = withRetry(body, { attempts: 2, scheduler, retryIf: fillQueue });
    await idle();
    // Inside a subscriber, what follows from both cancels is put off until it has returned.
    Task.create(() => 1).status$.subscribe(() => [filler, task].forEach((each) => each.cancel()));
    expect([task.status, starts.length, scheduler.queued]).toEqual(['canceled', 1, 0]);
  });

  it('from inside retryIf stops the next attempt', async () => {
    const { body, starts } = flaky(1);
    const task = withRetry(body, { attempts: 2, retryIf: () => (task.cancel(), true) });
    await Task.whenAllSettled([task]);
    expect([task.status, starts.length]).toEqual(['canceled', 1]);
  });
});

it.each([
  [undefined, TypeError, 'attempts must be'],
  [{ attempts: 0 }, RangeError, 'attempts must be a whole number, 1 or more'],
  [{ attempts: 1.5 }, RangeError, 'but got 1.5'],
  [{ retries: 3 }, TypeError, 'Use attempts'],
  [{ attempts: 2, timeout: 5 }, TypeError, 'Use timeoutMs'],
  [
    { attempts: 2, backoff: 100 },
    TypeError,
    'backoff must be an object such as { initialMs: 100 }',
  ],
  [{ attempts: 2, backoff: {} }, TypeError, 'backoff.initialMs must be'],
  [{ attempts: 2, backoff: { initialMs: -1 } }, RangeError, 'initialMs must be'],
  [{ attempts: 2, backoff: { initialMs: 1, factor: 0.5 } }, RangeError, 'factor must be'],
  [{ attempts: 2, backoff: { initialMs: 1, jitter: 2 } }, RangeError, 'jitter must be'],
  [{ attempts: 2, retryIf: true }, TypeError, 'retryIf must be a function'],
  [{ attempts: 2, retryAfterMs: 5 }, TypeError, 'retryAfterMs must be a function'],
])('refuses the options %o at the call', (options, kind, message) => {
  expect(() => withRetry(() => 1, options)).toThrow(kind);
  expect(() => withRetry(() => 1, options)).toThrow(message);
});

it('refuses work that has already started', () => {
  expect(() => withRetry(Promise.resolve(), { attempts: 2 })).toThrow('Pass () => work()');
});
