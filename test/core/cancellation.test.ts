import { getEventListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Task, TaskCanceledError, TaskCompletionSource, TaskTimeoutError } from 'taskloom';
import { ManualScheduler, withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, vi } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { aborted, gate, idle, thrownBy } from '../support/turns.js';

const DAY_MS = 86_400_000;

/** A task that is canceled while it runs, and then does `react`. */
async function canceledWhileRunning(react, reason = new Error('stop')) {
  const task = Task.run(async (context) => {
    await aborted(context.signal);
    return react(context);
  });
  await idle();
  task.cancel(reason);
  expect(task.status).toBe('running');
  return Task.whenAny([task]);
}

describe('before the body begins', () => {
  it('cancels a queued task at once, and takes it off its queue', async () => {
    const scheduler = new ManualScheduler();
    const task = Task.run(() => expect.unreachable(), { scheduler });
    task.cancel('why');
    expect([task.status, scheduler.scheduledTasks()]).toEqual(['canceled', []]);
    const error = await thrownBy(task);
    expect(error).toBeInstanceOf(TaskCanceledError);
    expect([error.cause, task.error, task.errors]).toEqual(['why', error, []]);
    expect(() => task.result).toThrow(error);
  });

  it('cancels cold tasks, and those whose signal has already aborted', () => {
    const controller = new AbortController();
    const { signal } = controller;
    const cold = Task.create(() => 1, { signal });
    controller.abort();
    expect([cold.status, Task.run(() => 1, { signal }).status]).toEqual(['canceled', 'canceled']);
  });

  it('counts a signal from the moment it aborts, before its listeners run', () => {
    const controller = new AbortController();
    const scheduler = new ManualScheduler();
    controller.signal.addEventListener('abort', () => scheduler.drain());
    const task = Task.run(() => 'ran', { signal: controller.signal, scheduler });
    controller.abort();
    expect(task.status).toBe('canceled');
  });

  it('hears an abort that an earlier listener stops, and ignores a forged one', () => {
    const controller = new AbortController();
    const task = Task.create(() => 1, { signal: controller.signal });
    controller.signal.dispatchEvent(new Event('abort'));
    expect(task.status).toBe('created');
    controller.abort();
    expect(task.status).toBe('canceled');

    const stopped = new AbortController();
    stopped.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
    const other = Task.create(() => 1, { signal: stopped.signal });
    stopped.abort();
    expect(other.status).toBe('canceled');
  });

  it('cancels a yield', () => {
    const controller = new AbortController();
    const pending = Task.yield({ signal: controller.signal });
    controller.abort();
    expect([pending.status, Task.yield({ signal: controller.signal }).status]).toEqual([
      'canceled',
      'canceled',
    ]);
  });

  it('waits for the scheduler under lazyCancellation', () => {
    const scheduler = new ManualScheduler();
    const source = new TaskCompletionSource();
    const task = source.task.continueWith(() => 1, { lazyCancellation: true, scheduler });
    task.cancel();
    expect(task.status).toBe('waitingForActivation');
    source.setResult();
    expect(task.status).toBe('waitingToRun');
    scheduler.drain();
    expect(task.status).toBe('canceled');
  });
});

describe('a running body decides', () => {
  it('succeeds with a partial result if it returns', async () => {
    expect((await canceledWhileRunning(() => 'partial')).task.result).toBe('partial');
  });

  it.each([
    ['throwIfCanceled', ({ throwIfCanceled }) => throwIfCanceled()],
    ["the signal's reason", ({ signal }) => signal.throwIfAborted()],
    [
      'an error caused by the reason',
      ({ signal }) =>
        Promise.reject(new Error('', { cause: new Error('', { cause: signal.reason }) })),
    ],
    ['an AbortError', () => Promise.reject(new DOMException('', 'AbortError'))],
    ["Node's own abort", ({ signal }) => sleep(1e6, undefined, { signal })],
  ])('is canceled by %s', async (_, react) => {
    const reason = new Error('stop');
    const { task } = await canceledWhileRunning(react, reason);
    expect(task.status).toBe('canceled');
    expect(task.error.cause).toBe(reason);
  });

  it('faults on any other error, even one whose causes run in a circle', async () => {
    const error = new Error('other');
    error.cause = error;
    expect((await canceledWhileRunning(() => Promise.reject(error))).task.errors).toEqual([error]);
  });

  it('faults on an AbortError that nobody asked for', async () => {
    const task = Task.run(() => AbortSignal.abort().throwIfAborted());
    expect((await thrownBy(task)).name).toBe('AbortError');
    expect(task.status).toBe('faulted');
  });

  it('is canceled by a TaskCanceledError that escapes, asked for or not', async () => {
    const task = Task.run(async () => await Task.fromCanceled('inner'));
    expect((await thrownBy(task)).cause).toBe('inner');
    expect(task.status).toBe('canceled');
  });

  it('keeps the first reason', async () => {
    const task = Task.run(({ signal }) => aborted(signal).then(() => signal.reason));
    await idle();
    task.cancel('first');
    task.cancel('second');
    expect(await task).toBe('first');
  });
});

describe('timeoutMs', () => {
  it('counts from the start of the body, not from the queue', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new ManualScheduler();
      const task = Task.run(() => Task.delay(500), { timeoutMs: 1000, scheduler });
      await clock.advance(5000);
      scheduler.drain();
      await task;
      expect(clock.now()).toBe(5500);
    }));

  it('faults only once the body and children have ended, even if the body returned', () =>
    withVirtualTime(async (clock) => {
      const task = Task.run(
        async ({ signal, spawn }) => {
          spawn((child) => aborted(child.signal).then(() => Task.delay(70)));
          await aborted(signal);
          return 'too late';
        },
        { timeoutMs: 100, name: 'slow' },
      );
      const error = await thrownBy(task);
      expect(error).toBeInstanceOf(TaskTimeoutError);
      expect([task.status, clock.now()]).toEqual(['faulted', 170]);
      expect(error.message).toMatch(/"slow".*100 ms/);
    }));

  it("keeps the body's own error behind the time-out", () =>
    withVirtualTime(async () => {
      const own = new Error('own');
      const task = Task.run(({ signal }) => aborted(signal).then(() => Promise.reject(own)), {
        timeoutMs: 1,
      });
      await thrownBy(task);
      expect(task.errors).toEqual([expect.any(TaskTimeoutError), own]);
    }));

  it('loses to an earlier cancel', () =>
    withVirtualTime(async (clock) => {
      const body = ({ throwIfCanceled }) => Task.delay(500).then(throwIfCanceled);
      const task = Task.run(body, { timeoutMs: 100 });
      await clock.advance(50);
      task.cancel();
      expect(await thrownBy(task)).toBeInstanceOf(TaskCanceledError);
    }));

  it("ends a synchronous loop that calls throwIfCanceled, a child's too", async () => {
    const spin = ({ throwIfCanceled }) => {
      for (;;) throwIfCanceled();
    };
    const parent = ({ spawn }) => void spawn(spin);
    for (const body of [spin, parent]) {
      expect(await thrownBy(Task.run(body, { timeoutMs: 5 }))).toBeInstanceOf(TaskTimeoutError);
    }
  });

  it('on wait gives up only the wait', () =>
    withVirtualTime(async () => {
      const task = Task.run(() => Task.delay(100).then(() => 'done'));
      expect(await thrownBy(task.wait({ timeoutMs: 10 }))).toBeInstanceOf(TaskTimeoutError);
      expect(await thrownBy(task.wait({ signal: AbortSignal.abort() }))).toBeInstanceOf(
        TaskCanceledError,
      );
      expect(await task.wait()).toBe('done');
      expect(await task.wait({ timeoutMs: 0 })).toBe('done');
    }));

  it('fires a 30-day delay and time-out on day 30, on platform timers', async () => {
    vi.useFakeTimers();
    try {
      const delay = Task.delay(30 * DAY_MS);
      const task = Task.run(({ signal }) => aborted(signal), { timeoutMs: 30 * DAY_MS });
      const error = thrownBy(task);
      await idle();
      await vi.advanceTimersByTimeAsync(30 * DAY_MS - 1);
      expect([delay.isCompleted, task.isCompleted]).toEqual([false, false]);
      await vi.advanceTimersByTimeAsync(1);
      expect(delay.status).toBe('ranToCompletion');
      expect(await error).toBeInstanceOf(TaskTimeoutError);
    } finally {
      vi.useRealTimers();
    }
  });
});

describe('ownership', () => {
  it.each([
    ['whenAll', (task) => Task.whenAll([task])],
    ['whenAny', (task) => Task.whenAny([task])],
    ['wait', (task) => task.wait()],
    ['pipe', (task) => task.pipe()],
    ['continueWith', (task) => task.continueWith(() => 1)],
    ['adoption', (task) => Task.run(() => task)],
  ])('%s only watches', async (_, watch) => {
    const { task } = new TaskCompletionSource();
    const watcher = watch(task);
    await idle();
    watcher.cancel();
    expect(task.status).toBe('waitingForActivation');
  });

  it('abandons a promise at once, and reports its late fault', async () => {
    const { promise, fail } = gate();
    const controller = new AbortController();
    const task = Task.from(promise, { signal: controller.signal });
    controller.abort();
    expect(task.status).toBe('canceled');
    const late = new Error('late');
    fail(late);
    expect(await takeUnobserved()).toEqual([late]);
  });

  it('disposing cancels, waits and never throws', async () => {
    const error = new Error('in clean-up');
    const task = Task.run(({ signal }) => aborted(signal).then(() => Promise.reject(error)));
    await idle();
    await task[Symbol.asyncDispose]();
    expect(task.status).toBe('faulted');
    await task[Symbol.asyncDispose]();
    expect(await takeUnobserved()).toEqual([error]);
  });

  it('gives 10,000 tasks on one signal one listener, and none afterwards', async () => {
    const { signal } = new AbortController();
    const tasks = Array.from({ length: 10_000 }, () => Task.run(async () => 1, { signal }));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    await Task.whenAll(tasks);
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  });
});
