import { AsyncLocalStorage } from 'node:async_hooks';
import { Task, TaskCompletionSource } from 'taskloom';
import { ManualScheduler } from 'taskloom/testing';
import { expect, it } from 'vitest';
import { gate, idle } from '../support/turns.js';

const storage = new AsyncLocalStorage();

// This one must stay first: it needs a process in which no storage has had a value.
it('keeps a task made before any context out of one that appears later', async () => {
  const scheduler = new ManualScheduler();
  const look = async () => {
    const before = storage.getStore();
    storage.enterWith('left behind');
    return before;
  };
  const tasks = [Task.run(look, { scheduler }), Task.run(look, { scheduler })];
  const later = storage.run('drainer', () => {
    const task = Task.run(look, { scheduler });
    scheduler.drain();
    return task;
  });
  expect(await Task.whenAll([...tasks, later])).toEqual([undefined, undefined, 'drainer']);
});

it("runs each body, child, clean-up and continuation in its creator's context", async () => {
  const source = new TaskCompletionSource();
  const seen = [];
  const tasks = Array.from({ length: 100 }, (_, caller) =>
    storage.run(caller, () => {
      const look = () => void seen.push(storage.getStore() === caller);
      return Task.whenAll([
        Task.run(async ({ spawn, defer }) => {
          look();
          spawn(look);
          defer(look);
          await source.task;
          look();
        }),
        source.task.continueWith(look),
        source.task.continueWith(look, { executeSynchronously: true }),
        Task.continueWhenAll([source.task], look),
        Task.firstSuccess([() => Promise.reject(new Error('first')), look], { staggerMs: 1e6 }),
      ]);
    }),
  );
  storage.run('settler', () => source.setResult());
  await Task.whenAll(tasks);
  expect(seen).toEqual(new Array(800).fill(true));
});

it('runs a handler of then in its own context, and only once the task has settled', () =>
  storage.run('awaiter', async () => {
    const body = gate();
    const child = new TaskCompletionSource();
    const task = Task.run(async ({ spawn }) => {
      spawn(() => child.task);
      await body.promise;
      return 'result';
    });
    await idle();
    const seen = [];
    const { promise, open, fail } = gate();
    void task.then(open, fail).then((value) => seen.push([value, task.status]));
    void task.then(((result) => seen.push([result, storage.getStore()])).bind(null), fail);
    body.open();
    await idle();
    expect(seen).toEqual([]);
    storage.run('settler', () => child.setResult());
    expect(await promise).toBe('result');
    await idle();
    expect(seen).toContainEqual([undefined, 'ranToCompletion']);
    expect(seen).toContainEqual(['result', 'awaiter']);
    const failing = Task.run(async () => Promise.reject(new Error('no')));
    await expect((async () => await failing)()).rejects.toThrow('no');
  }));

// The run loop's own microtask carries the context of the first task, which captures none.
it.each([
  ['at once', 0],
  ['after the run loop has given way', 15],
])("runs a lone body in its creator's context, %s", async (_, busyMs) => {
  const seen = [];
  for (const caller of ['first', 'second', 'third']) {
    const task = storage.run(caller, () => Task.run(() => storage.getStore()));
    for (const end = performance.now() + busyMs; performance.now() < end;);
    seen.push(await task);
  }
  expect(seen).toEqual(['first', 'second', 'third']);
});

it('keeps what a lone body enters from its creator and from the next body', async () => {
  await idle();
  await storage.run('creator', async () => {
    const tasks = [Task.run(() => storage.enterWith('body')), Task.run(() => storage.getStore())];
    expect(await Task.whenAll(tasks)).toEqual([undefined, 'creator']);
    expect(storage.getStore()).toBe('creator');
  });
});

it("runs a clean-up in its creator's context when the body declares no parameter", async () => {
  await idle();
  const child = new TaskCompletionSource();
  let seen;
  const task = storage.run('creator', () =>
    Task.run((...[{ defer, spawn }]) => {
      defer(() => void (seen = storage.getStore()));
      spawn(() => child.task);
    }),
  );
  await idle();
  storage.run('settler', () => child.setResult());
  await task;
  expect(seen).toBe('creator');
});
