import { AsyncLocalStorage } from 'node:async_hooks';
import { Mutex, Semaphore, Task, TaskSchedulerError, TaskScheduler } from 'taskloom';
import { ManualScheduler, withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { gate, idle, thrownBy } from '../support/turns.js';

describe.each([
  ['Mutex', () => new Mutex()],
  ['Semaphore of 1', () => new Semaphore(1)],
])('%s', (_, create) => {
  it('serves acquire and run in one order of arrival, and lets nobody barge in', async () => {
    const lock = create();
    const order = [];
    const held = lock.tryAcquire();
    const all = [
      lock.run(() => order.push(1)),
      lock.acquire().then((permit) => (order.push(2), permit.release())),
      lock.run(() => order.push(3)),
    ];
    expect([lock.queued, all[0].status]).toEqual([3, 'waitingForActivation']);
    held[Symbol.dispose]();
    expect(lock.tryAcquire()).toBeUndefined();
    await Promise.all(all);
    expect(order).toEqual([1, 2, 3]);
  });

  it('ignores a second release', () => {
    const lock = create();
    const first = lock.tryAcquire();
    const [second, third] = [lock.acquire(), lock.acquire()];
    first.release();
    first.release();
    expect([second.isCompleted, third.isCompleted]).toEqual([true, false]);
  });

  it('gives no permit to a wait that was canceled or timed out', () =>
    withVirtualTime(async () => {
      const lock = create();
      expect(lock.acquire({ signal: AbortSignal.abort() }).status).toBe('canceled');
      expect(lock.run(() => 1, { signal: AbortSignal.abort() }).status).toBe('canceled');
      const held = lock.tryAcquire();
      const [canceled, run] = [lock.acquire(), lock.run(() => expect.unreachable())];
      const late = lock.acquire({ timeoutMs: 5 });
      canceled.cancel();
      run.cancel();
      expect([run.status, lock.queued]).toEqual(['canceled', 1]);
      expect((await thrownBy(late)).name).toBe('TaskTimeoutError');
      held.release();
      expect(lock.tryAcquire()).toBeDefined();
    }));

  it('is free again by the time a faulted run is awaited', async () => {
    const lock = create();
    const error = new Error('body');
    expect(await thrownBy(lock.run(() => Promise.reject(error)))).toBe(error);
    expect(lock.tryAcquire()).toBeDefined();
  });

  it('reports the fault of a run that nobody observes', async () => {
    const error = new Error('body');
    create().run(() => Promise.reject(error));
    await idle();
    expect(await takeUnobserved()).toEqual([error]);
  });

  it('is held through the children and clean-ups of a run that ignores its time-out', () =>
    withVirtualTime(async (clock) => {
      const lock = create();
      const first = lock.run(
        ({ spawn, defer }) => {
          defer(() => Task.delay(100));
          spawn(() => Task.delay(100));
        },
        { timeoutMs: 10 },
      );
      const second = lock.run(() => clock.now(), { timeoutMs: 10 });
      expect((await thrownBy(first)).name).toBe('TaskTimeoutError');
      expect(await second).toBe(200);
    }));

  it("runs a body on the given scheduler, in its caller's async context", async () => {
    const [lock, scheduler, storage] = [create(), new ManualScheduler(), new AsyncLocalStorage()];
    const runs = ['a', 'b'].map((name) =>
      storage.run(name, () =>
        lock.run(({ task }) => task.name + storage.getStore(), { scheduler, name }),
      ),
    );
    expect(scheduler.drain()).toBe(2);
    expect(await Task.whenAll(runs)).toEqual(['aa', 'bb']);
  });

  it('is released by a run that is canceled on its scheduler, or refused by it', () => {
    class Refusing extends TaskScheduler {
      queueTask() {
        throw new Error('full');
      }
    }
    const lock = create();
    lock.run(() => 1, { scheduler: new ManualScheduler() }).cancel();
    expect(lock.run(() => 1, { scheduler: new Refusing() }).error).toBeInstanceOf(
      TaskSchedulerError,
    );
    expect(lock.tryAcquire()).toBeDefined();
  });

  it('hands on through 50,000 inline releases in constant stack', () => {
    const lock = create();
    const held = lock.tryAcquire();
    for (let i = 0; i < 50_000; i++) {
      lock.acquire().continueWith(({ result }) => result.release(), { executeSynchronously: true });
    }
    held.release();
    expect([lock.queued, lock.tryAcquire() === undefined]).toEqual([0, false]);
  });
});

it('a Semaphore lets as many go ahead as it has permits', async () => {
  const semaphore = new Semaphore(2);
  const { promise, open } = gate();
  const runs = [1, 2, 3].map(() => semaphore.run(() => promise));
  await idle();
  expect(runs.map((run) => run.status)).toEqual(['running', 'running', 'waitingForActivation']);
  expect(semaphore.available).toBe(0);
  open();
  await Task.whenAll(runs);
  expect(semaphore.available).toBe(2);
});

it('a Mutex says whether it is locked', () => {
  const mutex = new Mutex();
  const permit = mutex.tryAcquire();
  expect(mutex.isLocked).toBe(true);
  permit.release();
  expect(mutex.isLocked).toBe(false);
});

describe.each([
  ['Mutex', () => new Mutex()],
  ['Semaphore', () => new Semaphore(1)],
])('the priority of a waiter for a %s', (_, create) => {
  it('goes before its order of arrival, in run and in acquire', async () => {
    const lock = create();
    const held = lock.tryAcquire();
    const order = [];
    const run = (name, priority) => lock.run(() => order.push(name), { priority });
    const acquire = (name, priority) =>
      lock.acquire({ priority }).then((permit) => (order.push(name), permit.release()));
    const all = [run('e', -1), run('c'), acquire('d', 0), acquire('a', 5), run('b', 5)];
    run('canceled', 9).cancel();
    held.release();
    await Promise.all(all);
    expect(order).toEqual(['a', 'b', 'c', 'd', 'e']);
  });
});

describe('several permits at once', () => {
  it('are all taken, and all given back', async () => {
    const semaphore = new Semaphore(5);
    const permit = await semaphore.acquire({ permits: 2 });
    expect(await semaphore.run(() => semaphore.available, { permits: 2 })).toBe(1);
    expect(semaphore.tryAcquire({ permits: 4 })).toBeUndefined();
    permit.release();
    permit.release();
    expect(semaphore.available).toBe(5);
  });

  it('hold back later callers, until the waiter is served or gives up', () => {
    const semaphore = new Semaphore(3);
    semaphore.tryAcquire();
    const [large, small] = [semaphore.acquire({ permits: 3 }), semaphore.acquire()];
    expect([small.isCompleted, semaphore.tryAcquire()]).toEqual([false, undefined]);
    large.cancel();
    expect([small.isCompleted, semaphore.available]).toEqual([true, 1]);
  });

  it('do not hold back a caller with a higher priority', () => {
    const semaphore = new Semaphore(3);
    semaphore.tryAcquire();
    semaphore.acquire({ permits: 3 });
    expect(semaphore.acquire({ priority: 1 }).isCompleted).toBe(true);
  });

  it('serve every waiter that fits when they are released', () => {
    const semaphore = new Semaphore(3);
    const held = semaphore.tryAcquire({ permits: 3 });
    const waits = [1, 2, 1].map((permits) => semaphore.acquire({ permits }));
    held.release();
    expect(waits.map((wait) => wait.isCompleted)).toEqual([true, true, false]);
  });

  it.each([0, 1.5, 4])('are refused at the call for a count of %d', (permits) => {
    const semaphore = new Semaphore(3);
    const message = 'permits must be a whole number from 1 to 3';
    expect(() => semaphore.acquire({ permits })).toThrow(message);
    expect(() => semaphore.tryAcquire({ permits })).toThrow(message);
    expect(() => semaphore.run(() => 1, { permits })).toThrow(message);
  });
});
