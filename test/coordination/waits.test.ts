import { getEventListeners } from 'node:events';
import {
  AsyncEvent,
  Barrier,
  Channel,
  CountdownEvent,
  Mutex,
  Semaphore,
  singleFlight,
} from 'taskloom';
import { describe, expect, it } from 'vitest';
import { waitOf } from '../../src/core/index.js';
import { survivors } from '../support/memory.js';
import { gate } from '../support/turns.js';

const descriptionOf = (task) => waitOf(task);

function withFirst(subject, call) {
  call(subject);
  return subject;
}

const name = 'n';
const blocked = {
  'a permit of the semaphore "n" (1 of 1 in use)': () => {
    const semaphore = withFirst(new Semaphore(1, { name }), (it) => it.tryAcquire());
    return (options) => semaphore.acquire(options);
  },
  'a mutex': () => {
    const mutex = withFirst(new Mutex(), (it) => it.tryAcquire());
    return (options) => mutex.acquire(options);
  },
  'room in the channel "n", which is full at a capacity of 1': () => {
    const channel = withFirst(new Channel(1, { name }), (it) => it.trySend(1));
    return (options) => channel.send({}, options);
  },
  'an item from a channel, which is empty and still open': () => {
    const channel = new Channel(1);
    return (options) => channel.receive(options);
  },
  'the countdown "n" to reach 0 (it is at 2)': () => {
    const countdown = new CountdownEvent(2, { name });
    return (options) => countdown.wait(options);
  },
  '999 more of 1000 participants to reach the barrier "n" in phase 0': () => {
    const barrier = new Barrier(1000, { name });
    return (options) => barrier.signalAndWait(options);
  },
};

describe.each(Object.entries(blocked))('a wait for %s', (text, create) => {
  it('describes itself', () => {
    expect(descriptionOf(create()()).text).toBe(text);
  });

  it('is let go of once canceled, by its queue and by its signal', async () => {
    const wait = create();
    const { signal } = new AbortController();
    const first = wait();
    const references = Array.from({ length: 100 }, () => new WeakRef(wait({ signal })));
    const last = wait();
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    references.forEach((reference) => reference.deref().cancel());
    expect(await survivors(references)).toBe(0);
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
    expect([first, last, wait()].some((task) => task.isCompleted)).toBe(false);
  });

  it('refuses bad options at the call', () => {
    const wait = create();
    expect(() => wait({ timeout: 5 })).toThrow('Use timeoutMs');
    expect(() => wait({ timeoutMs: -1 })).toThrow(RangeError);
    expect(() => wait(new AbortController().signal)).toThrow('Pass { signal }');
  });
});

it("names a lock's holders: the task of a run, and the wait of an acquire", async () => {
  const semaphore = new Semaphore(2);
  const { promise, open } = gate();
  const holders = [semaphore.run(() => promise), semaphore.acquire()];
  const { tasks } = descriptionOf(semaphore.acquire());
  expect(tasks.map(({ id }) => id)).toEqual(holders.map(({ id }) => id));
  open();
});

it("names a barrier's action while that holds the participants", () => {
  const { text, tasks } = descriptionOf(new Barrier(1, { postPhaseAction() {} }).signalAndWait());
  expect([text, tasks[0].name]).toEqual([
    'the post-phase action of a barrier',
    'post-phase action',
  ]);
});

it('keeps no settled run, and no received item', async () => {
  const [mutex, channel] = [new Mutex(), new Channel(4)];
  const load = singleFlight(() => ({}));
  const use = async () => {
    const run = mutex.run(() => 1);
    channel.trySend({});
    await run;
    return [run, channel.tryReceive(), await load()].map((each) => new WeakRef(each));
  };
  expect(await survivors(await use())).toBe(0);
  expect([mutex.isLocked, channel.size, await load()]).toEqual([false, 0, {}]);
});

describe('bad arguments', () => {
  it.each([Channel, Semaphore, Barrier, CountdownEvent])('%o needs a whole count', (Type) => {
    for (const count of [-1, 1.5, NaN, Infinity]) expect(() => new Type(count)).toThrow(RangeError);
    for (const count of [undefined, '2', {}]) expect(() => new Type(count)).toThrow(TypeError);
    expect(() => new Type(1, { title: 'x' })).toThrow('unknown option "title"');
  });

  it.each([
    [() => new Channel(0), 'new Channel: capacity must be a whole number, 1 or more, but got 0.'],
    [() => new Semaphore(0), 'permits must be'],
    [() => new Barrier(0), 'participantCount must be'],
    [() => new Barrier(1, { postPhaseAction: 1 }), 'postPhaseAction must be a function'],
    [() => new Mutex(1), 'options must be an object'],
    [() => new Mutex().run(Promise.resolve()), 'Pass () => work()'],
    [() => new Semaphore(1).run(() => 1, { token: 1 }), 'Semaphore.run: unknown option "token"'],
    [() => new Channel(1).receiveAll({ signal: 1 }), 'signal must be'],
    [() => new CountdownEvent(1).signal(0), 'count must be'],
    [() => new CountdownEvent(1).addCount(-1), 'count must be'],
    [() => new CountdownEvent(1).reset(0.5), 'count must be'],
    [() => new AsyncEvent({ concurrent: 'yes' }), 'concurrent must be true or false'],
    [() => new AsyncEvent().on(undefined), 'handler must be a function'],
    [() => new AsyncEvent().emit(1, { timeout: 1 }), 'Use timeoutMs'],
    [() => singleFlight('load'), 'body must be a function'],
    [() => singleFlight(() => 1, { cache: 1 }), 'Use cacheMs'],
    [() => singleFlight(() => 1)('key'), 'options must be an object'],
  ])('%s is refused', (call, message) => {
    expect(call).toThrow(message);
  });
});
