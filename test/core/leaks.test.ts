import { firstValueFrom, from, lastValueFrom } from 'rxjs';
import { CancellationSource, Task, TaskCompletionSource } from 'taskloom';
import { expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { heapBytes, survivors } from '../support/memory.js';
import { gate, idle } from '../support/turns.js';

it('keeps the heap flat over a million short children of one parent', async () => {
  const sizes = [];
  await Task.scope(async ({ spawn }) => {
    for (let round = 0; round < 1000; round++) {
      const children = Array.from({ length: 999 }, () => spawn(() => round));
      await Task.whenAll([...children, spawn(() => Promise.reject(round)).catch(() => 0)]);
      if (round === 50 || round === 999) sizes.push(await heapBytes());
    }
  });
  expect(sizes[1] - sizes[0]).toBeLessThan(1_000_000);
});

const canceled = (task) => (task.cancel(), task);

it.each([
  ['a signal', (_, signal) => Task.run(() => 1, { signal })],
  ['a signal with a time-out', (_, signal) => Task.run(() => 1, { signal, timeoutMs: 1e6 })],
  ['a whenAny input', (lasting) => Task.whenAny([lasting, Task.run(() => 1)])],
  ['a whenN input', (lasting) => Task.whenN(1, [lasting, Task.run(() => 1)])],
  [
    'a continueWhenAny input',
    (lasting) => Task.continueWhenAny([lasting, Task.run(() => 1)], () => 1),
  ],
  ['the target of a wait', (lasting) => canceled(lasting.wait())],
  ['a whenAll input', (lasting) => canceled(Task.whenAll([lasting]))],
  ['an antecedent', (lasting) => canceled(lasting.continueWith(() => 1))],
  ['the source of a pipe', (lasting) => canceled(lasting.pipe((values) => values))],
])('%s that lives long does not keep settled tasks', async (_, start) => {
  const lasting = new TaskCompletionSource();
  const controller = new AbortController();
  const references = Array.from(
    { length: 50 },
    () => new WeakRef(start(lasting.task, controller.signal)),
  );
  expect(await survivors(references)).toBe(0);
  lasting.setResult();
  controller.abort();
});

it('lets go of subscribers that left, and of disposed sources', async () => {
  const { task } = new TaskCompletionSource();
  const { signal } = new AbortController();
  const references = [from(task), task.status$, task.progress$].map((stream) => {
    const observer = { next: () => undefined };
    stream.subscribe(observer).unsubscribe();
    return new WeakRef(observer);
  });
  references.push(new WeakRef(new CancellationSource({ linkedTo: [signal] })));
  references.at(-1).deref().dispose();
  expect(await survivors(references)).toBe(0);
  expect([task.isCompleted, signal.aborted]).toEqual([false, false]);
});

it("does not keep a settled continuation's body or antecedent", async () => {
  const references = [];
  const kept = (() => {
    const captured = {};
    const first = Task.run(() => 1);
    references.push(new WeakRef(captured), new WeakRef(first));
    return first.continueWith(() => typeof captured);
  })();
  expect([await survivors(references), kept.result]).toEqual([0, 'object']);
});

it.each([
  ['whenAny', (closed) => Task.whenAny([Promise.resolve(1), closed])],
  ['whenN', (closed) => Task.whenN(1, [closed, Promise.resolve(1)])],
  ['continueWhenAny', (closed) => Task.continueWhenAny([closed, Promise.resolve(1)], () => 1)],
  ['whenEach', (closed) => firstValueFrom(Task.whenEach([closed, Promise.resolve(1)]))],
  ['a canceled whenAll', (closed) => Task.whenAll([closed]).cancel()],
  ['a canceled Task.from', (closed) => Task.from(closed).cancel()],
])(
  'keeps the heap flat when %s gives up a long-lived promise, and reports its fault once',
  async (_, race) => {
    const closed = gate();
    const before = await heapBytes();
    for (let round = 0; round < 30_000; round++) await race(closed.promise);
    expect((await heapBytes()) - before).toBeLessThan(1_500_000);
    closed.fail('late');
    expect(await takeUnobserved()).toEqual(['late']);
  },
);

it('gives the outcome of a promise to every task that still follows it', async () => {
  const closed = gate();
  const followers = Array.from({ length: 9 }, (_, at) => {
    const task = Task.from(closed.promise);
    if (at % 3 === 0) task.cancel();
    return task;
  });
  followers[1].cancel();
  closed.open('end');
  await Task.whenAllSettled(followers);
  expect(followers.map((task) => Number(task.isCompletedSuccessfully)).join('')).toBe('001011011');
});

it.each(['before', 'after'])(
  'whenEach gives a later reader a promise that settles %s it comes',
  async (when) => {
    const late = gate<string>();
    const arrivals = Task.whenEach([late.promise, Promise.resolve('first')]);
    await firstValueFrom(arrivals);
    await idle();
    if (when === 'before') late.open('last');
    await idle();
    const last = lastValueFrom(arrivals);
    late.open('last');
    expect((await last).task.result).toBe('last');
  },
);
