import { InvalidTaskStateError, Task, TaskCompletionSource, TaskScheduler } from 'taskloom';
import { ManualScheduler } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { gate, idle, thrownBy } from '../support/turns.js';

describe('starting', () => {
  it('never runs the body inside Task.run', async () => {
    let ran = false;
    const task = Task.run(() => (ran = true));
    expect([ran, task.status]).toEqual([false, 'waitingToRun']);
    expect(await task).toBe(true);
  });

  it('leaves a cold task created until it is started, once', async () => {
    const task = Task.create(() => 1);
    await idle();
    expect(task.status).toBe('created');
    expect(task.start()).toBe(task);
    expect(() => task.start()).toThrow(InvalidTaskStateError);
    expect(() => task.runSynchronously()).toThrow(InvalidTaskStateError);
    expect(() => new TaskCompletionSource().task.start()).toThrow(InvalidTaskStateError);
    expect(await task).toBe(1);
  });

  it('runs a cold task inside runSynchronously', () => {
    expect(Task.create(() => 1).runSynchronously().result).toBe(1);
  });

  it('starts on the scheduler given to start', () => {
    const scheduler = new ManualScheduler();
    const task = Task.create((context) => context.scheduler).start(scheduler);
    scheduler.runNext();
    expect(task.result).toBe(scheduler);
  });

  it('runs bodies in order of arrival', async () => {
    const order = [];
    await Task.whenAll(Array.from({ length: 5000 }, (_, i) => Task.run(() => order.push(i))));
    expect(order).toEqual(Array.from({ length: 5000 }, (_, i) => i));
  });
});

describe('what a body returns', () => {
  it('is awaited if it is a promise or another thenable', async () => {
    expect(await Task.run(() => Promise.resolve(1))).toBe(1);
    const task = Task.run(() => ({ then: (resolve) => resolve(2) }));
    await task;
    expect(task.result).toBe(2);
  });

  it('is adopted if it is a task, with all its errors', async () => {
    const [a, b] = [new Error('a'), new Error('b')];
    const task = Task.run(() => Task.whenAll([Task.fromError(a), Task.fromError(b)]));
    await thrownBy(task);
    expect(task.errors).toEqual([a, b]);
    const canceled = Task.run(() => Task.fromCanceled('why'));
    expect((await thrownBy(canceled)).cause).toBe('why');
    expect(canceled.status).toBe('canceled');
  });

  it('faults the task if it is the task itself', async () => {
    expect(await thrownBy(Task.run(({ task }) => task))).toBeInstanceOf(TypeError);
  });

  it('faults the task if its then throws on reading', async () => {
    const error = new Error('getter');
    const hostile = {
      get then() {
        throw error;
      },
    };
    expect(await thrownBy(Task.run(() => hostile))).toBe(error);
  });
});

describe('depth', () => {
  it('moves a million-long chain within one cancel', () => {
    const source = new TaskCompletionSource();
    const options = { when: 'ranToCompletion' };
    let last = source.task;
    for (let i = 0; i < 1_000_000; i++) last = last.continueWith(() => 1, options);
    source.setCanceled();
    expect(last.status).toBe('canceled');
  });

  it('runs a long inline chain within one setResult', () => {
    const source = new TaskCompletionSource();
    let last = source.task;
    for (let i = 0; i < 200_000; i++) {
      last = last.continueWith((done) => done.result + 1, { executeSynchronously: true });
    }
    source.setResult(0);
    expect(last.result).toBe(200_000);
  });

  it('cancels a tree that is 100,000 deep', async () => {
    const bottom = gate();
    const descend = (depth) => (context) => {
      if (depth < 100_000) return void context.spawn(descend(depth + 1));
      bottom.open(context.signal);
      return Task.delay(Infinity, { signal: context.signal });
    };
    const root = Task.run(descend(0));
    const signal = await bottom.promise;
    root.cancel();
    expect([signal.aborted, root.isCompleted]).toEqual([true, true]);
  });

  it.each([
    ['children', (next) => (context) => void context.spawn(next)],
    ['adoptions', (next) => () => Task.run(next)],
    [
      'adoptions with a clean-up that throws the same error',
      (next, error) =>
        ({ defer }) => {
          defer(() => Promise.reject(error));
          return Task.run(next);
        },
    ],
  ])('carries a fault up 100,000 %s', async (_, wrap) => {
    const error = new Error('deep');
    let body = () => Promise.reject(error);
    for (let i = 0; i < 100_000; i++) body = wrap(body, error);
    const root = Task.run(body);
    await thrownBy(root);
    expect(root.errors).toEqual([error]);
  });
});

describe('the current task', () => {
  it('holds until the first await', async () => {
    const scheduler = new ManualScheduler();
    const look = () => [Task.current?.name, TaskScheduler.current === scheduler];
    const task = Task.run(async () => [look(), await null, look()], { name: 'me', scheduler });
    scheduler.drain();
    expect(await task).toEqual([['me', true], null, [undefined, false]]);
  });

  it('comes back after an inline run', async () => {
    const task = Task.run(() => {
      Task.create(() => 1).runSynchronously();
      return [Task.current];
    });
    expect((await task)[0]).toBe(task);
  });
});

describe('fairness', () => {
  it.each([
    ['continuations', (step) => Task.fromResult().continueWith(step)],
    ['async bodies', (step) => Task.run(async () => step())],
  ])('lets a timer in during an endless run of %s', async (_, start) => {
    let fired = false;
    const done = gate();
    setTimeout(() => (fired = true), 1);
    const step = () => void (fired ? done.open(true) : start(step));
    step();
    expect(await done.promise).toBe(true);
  });

  it('lets a timer in during an endless loop that awaits tasks', async () => {
    let fired = false;
    setTimeout(() => (fired = true), 1);
    let rounds = 0;
    while (!fired) rounds += await Task.run(() => 1);
    expect(rounds).toBeGreaterThan(0);
  });

  it('starts a task with preferFairness, and ends Task.yield, behind pending I/O', async () => {
    const order = [];
    setImmediate(() => order.push('io'));
    await Task.whenAll([
      Task.run(() => order.push('fair'), { preferFairness: true }),
      Task.yield().then(() => order.push('yield')),
      Task.run(() => order.push('plain')),
    ]);
    expect(order).toEqual(['plain', 'io', 'fair', 'yield']);
  });
});
