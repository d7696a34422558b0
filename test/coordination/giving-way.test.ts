import {
  AsyncEvent,
  Barrier,
  Channel,
  CountdownEvent,
  Mutex,
  Semaphore,
  singleFlight,
  Supervisor,
} from 'taskloom';
import { expect, it } from 'vitest';

const MOST_STEPS = 5_000_000;
const ignore = () => undefined;

async function actorRef() {
  const children = [{ name: 'a', mailbox: Infinity, receive: (_, __, { reply }) => reply(1) }];
  const supervisor = await Supervisor.start({ children });
  return { supervisor, ref: supervisor.ref('a') };
}

const steps = {
  'Mutex.acquire': (mutex = new Mutex()) => {
    return async () => (await mutex.acquire()).release();
  },
  'Mutex.acquire, contended': (mutex = new Mutex()) => {
    const use = async () => (await mutex.acquire()).release();
    return () => Promise.all([use(), use()]);
  },
  'Mutex.run': (mutex = new Mutex()) => {
    return () => mutex.run(ignore);
  },
  'Semaphore.acquire': (semaphore = new Semaphore(3)) => {
    return () => semaphore.acquire({ permits: 2 }).then((permit) => permit.release());
  },
  'Barrier.signalAndWait': (barrier = new Barrier(2)) => {
    return () => Promise.all([barrier.signalAndWait(), barrier.signalAndWait()]);
  },
  'CountdownEvent.wait': (countdown = new CountdownEvent(0)) => {
    return () => countdown.wait().finally(ignore);
  },
  'AsyncEvent.emit': (event = new AsyncEvent()) => {
    return () => event.emit();
  },
  'a cached singleFlight': () => singleFlight(ignore, { cacheMs: Infinity }),
  'Channel.send': (channel = new Channel(1)) => {
    return () => (channel.tryReceive(), channel.send(1));
  },
  'Channel.receive': (channel = new Channel(1)) => {
    return () => (channel.trySend(1), channel.receive());
  },
  'the iterator of a Channel': (channel = new Channel(1), items = channel.receiveAll()) => {
    return () => (channel.trySend(1), items.next());
  },
  'a closed Channel': (channel = new Channel(1)) => {
    channel.close();
    return () => channel.receive().catch(ignore);
  },
  'a wait whose signal has aborted': (channel = new Channel(1), signal = AbortSignal.abort()) => {
    return () => channel.receive({ signal }).catch(ignore);
  },
  "an actor's send": async () => {
    const { ref } = await actorRef();
    return () => ref.send(1);
  },
  "an actor's ask": async () => {
    const { ref } = await actorRef();
    return () => ref.ask(1);
  },
};

it.each(Object.entries(steps))('a tight loop on %s lets a timer in', async (_, create) => {
  const step = await create();
  let hasFired = false;
  setTimeout(() => (hasFired = true));
  for (let count = 0; !hasFired && count < MOST_STEPS; count++) await step();
  expect(hasFired).toBe(true);
});

it.each([{}, { signal: new AbortController().signal }])(
  'two loops that feed each other by trySend let a timer in, with the options %o',
  async (options) => {
    const [left, right] = [new Channel<number>(1), new Channel<number>(1)];
    let hasFired = false;
    setTimeout(() => (hasFired = true));
    async function relay(from, to) {
      for await (const count of from.receiveAll(options)) {
        if (hasFired || count > MOST_STEPS) break;
        to.trySend(count + 1);
      }
      to.close();
    }
    const loops = [relay(left, right), relay(right, left)];
    left.trySend(0);
    await Promise.all(loops);
    expect(hasFired).toBe(true);
  },
);

it('settles each wait that is ready at the call, however many came before', () => {
  const mutex = new Mutex();
  for (let count = 0; count < 1000; count++) mutex.acquire().result.release();
  expect(mutex.isLocked).toBe(false);
});

it('resumes those who await in the order of their calls', async () => {
  const countdown = new CountdownEvent(0);
  const indexes = Array.from({ length: 300 }, (_, index) => index);
  const resumed = [];
  await Promise.all(indexes.map(async (index) => (await countdown.wait(), resumed.push(index))));
  expect(resumed).toEqual(indexes);
});
