import { InvalidTaskStateError, Supervisor, Task, TaskTimeoutError } from 'taskloom';
import { describe, expect, it } from 'vitest';
import { aborted, gate, thrownBy } from '../support/turns.js';
import {
  counter,
  workers,
  expectCollected,
  never,
  quiet,
  supervise,
  virtually,
} from './support.js';

async function superviseCounter(childOptions = {}, options = {}) {
  const started = await supervise({ children: [counter('counter', childOptions)], ...options });
  return { ...started, ref: started.supervisor.ref('counter') };
}

/** A counter whose mailbox holds two messages, and that is busy until `release`. */
async function busyCounter(childOptions = {}) {
  const started = await superviseCounter({ mailbox: 2, ...childOptions });
  const { promise, open } = gate();
  started.ref.send(() => promise);
  await quiet();
  return { ...started, release: open };
}

describe('receive', () => {
  virtually('gets messages in order, one at a time, and never inside send', async () => {
    const log = [];
    const receive = async (_, ms) => {
      log.push(`begin ${ms}`);
      await Task.delay(ms);
      log.push(`end ${ms}`);
    };
    await using supervisor = await Supervisor.start({ children: [{ name: 'a', receive }] });
    const { send } = supervisor.ref('a');
    send(30);
    send(10);
    expect(log).toEqual([]);
    await Task.delay(100);
    expect(log).toEqual(['begin 30', 'end 30', 'begin 10', 'end 10']);
  });

  virtually('keeps the state if it returns undefined, but not if null or 0', async () => {
    const { supervisor, ref } = await superviseCounter();
    const states = [];
    ref.snapshot$.subscribe({
      next: (state) => states.push(state),
      complete: () => states.push('end'),
    });
    for (const message of [5, () => undefined, () => null, () => 0, () => Task.fromResult(7)])
      ref.send(message);
    expect(await ref.ask('read')).toBe(7);
    ref.send(new Error('crash'));
    await ref.ask('read');
    await supervisor.stop();
    expect(states).toEqual([0, 5, null, 0, 7, 0, 'end']);
  });

  virtually('leaves its last state for a subscriber that comes after the stop', async () => {
    const { supervisor, ref } = await superviseCounter();
    ref.send(3);
    await ref.ask('read');
    await supervisor.stop();
    expect([await Task.from(ref.snapshot$), await Task.from(ref.snapshot$)]).toEqual([3, 3]);
  });

  virtually('faults an ask that it ends without answering, and cannot answer later', async () => {
    const { supervisor, ref, eventsOf } = await superviseCounter();
    let late;
    const unanswered = ref.ask((_, { reply }) => void (late = reply));
    const next = ref.ask((_, { reply }) => (late('stray'), reply('first'), reply('second')));
    expect((await thrownBy(unanswered)).message).toBe(
      'Actor "counter" handled the message without calling reply.',
    );
    expect(await next).toBe('first');
    ref.send('read');
    await quiet();
    expect(eventsOf('crashed')).toEqual([]);
    await supervisor.stop();
  });
});

describe('a crash', () => {
  virtually('on message 1 leaves the same ref to handle message 2, and the parent up', async () => {
    const { supervisor, ref } = await superviseCounter({}, { backoff: { initialMs: 100 } });
    const error = new Error('message 1');
    ref.send(10);
    const [first, second] = [ref.ask(error), (ref.send(2), ref.ask('read'))];
    expect(await thrownBy(first)).toBe(error);
    expect(await second).toBe(2);
    expect(supervisor.ref('counter')).toBe(ref);
    expect([supervisor.completion.status, supervisor.children()[0].restarts]).toEqual([
      'running',
      1,
    ]);
    await supervisor.stop();
  });

  virtually('in an async receive faults its ask, but not one that was answered first', async () => {
    const { supervisor, ref, eventsOf } = await superviseCounter();
    const error = new Error('late');
    expect(await thrownBy(ref.ask(() => Promise.reject(error)))).toBe(error);
    expect(await ref.ask((_, { reply }) => (reply('fine'), Promise.reject(error)))).toBe('fine');
    await quiet();
    expect(eventsOf('crashed')).toHaveLength(2);
    await supervisor.stop();
  });

  for (const [title, childOptions, options] of [
    ['of a temporary actor', { restart: 'temporary' }, {}],
    ['past the budget', {}, { maxRestarts: 0 }],
  ] as const) {
    virtually(`${title} reports what is queued, and faults whoever waits`, async () => {
      const { supervisor, ref, eventsOf } = await superviseCounter(
        { mailbox: 3, ...childOptions },
        options,
      );
      supervisor.completion.catch(() => {});
      ref.send(new Error('fatal'));
      ref.send(1);
      const waiting = [ref.ask(2), ref.send(3), ref.ask(4), ref.send(5)];
      await Task.whenAllSettled(waiting);
      expect(waiting.map((task) => task.status)).toEqual([
        'faulted',
        'ranToCompletion',
        'faulted',
        'faulted',
      ]);
      expect(eventsOf('undelivered').map(({ message }) => message)).toEqual([1, 2, 3, 4, 5]);
      expect(ref.trySend(6)).toBe(false);
      expect(await thrownBy(ref.send(7))).toBeInstanceOf(InvalidTaskStateError);
      expect(await thrownBy(ref.ask(8))).toBeInstanceOf(InvalidTaskStateError);
      await supervisor.stop();
    });
  }
});

describe('a full mailbox', () => {
  virtually('holds 1,000 messages by default', async () => {
    const { supervisor, ref } = await superviseCounter();
    let accepted = 0;
    while (ref.trySend(1)) accepted++;
    expect([accepted, await ref.ask('read')]).toEqual([1000, 1000]);
    await supervisor.stop();
  });

  virtually('makes send and ask wait their turn', async () => {
    const { supervisor, ref, release } = await busyCounter();
    const tasks = [ref.send(1), ref.send(10), ref.ask('read'), ref.send(100), ref.ask('read')];
    await quiet();
    expect(tasks.map((task) => task.isCompleted)).toEqual([true, true, false, false, false]);
    release();
    expect(await Task.whenAll(tasks)).toEqual([undefined, undefined, 11, undefined, 111]);
    await supervisor.stop();
  });

  virtually('takes nothing from a wait that was given up', async () => {
    const { supervisor, ref, release } = await busyCounter();
    const controller = new AbortController();
    ref.send(1);
    const admitted = ref.ask(2, { timeoutMs: 5 });
    const kept = ref.send(4);
    const given = [
      ref.send(8, { timeoutMs: 5 }),
      ref.ask(16, { signal: controller.signal }),
      ref.send(32, { signal: AbortSignal.abort() }),
      ref.send(64),
    ];
    controller.abort();
    given[3].cancel();
    expect(await thrownBy(admitted)).toBeInstanceOf(TaskTimeoutError);
    await Task.whenAllSettled(given);
    expect(given.map((task) => task.status)).toEqual([
      'faulted',
      'canceled',
      'canceled',
      'canceled',
    ]);
    release();
    await kept;
    expect(await ref.ask('read')).toBe(7);
    await supervisor.stop();
  });
});

describe('a stop', () => {
  virtually('waits for the message in hand, and refuses the rest', async () => {
    const { supervisor, ref, eventsOf } = await superviseCounter();
    const inHand = ref.ask(async (_, { signal, reply }) => {
      await aborted(signal).then(() => Task.delay(10));
      reply('wound up');
    });
    const queued = ref.ask('read');
    await quiet();
    await Task.whenAllSettled([supervisor.stop(), inHand, queued]);
    expect([inHand.result, queued.status]).toEqual(['wound up', 'faulted']);
    expect(eventsOf('undelivered')).toEqual([
      { type: 'undelivered', name: 'counter', path: [], message: 'read' },
    ]);
  });

  virtually('is no crash when receive lets the cancel escape', async () => {
    const { supervisor, ref, eventsOf } = await superviseCounter();
    const inHand = thrownBy(ref.ask((_, { signal }) => Task.delay(1000, { signal })));
    await quiet();
    await supervisor.stop();
    expect([(await inHand).name, eventsOf('crashed')]).toEqual(['TaskCanceledError', []]);
  });

  virtually(
    'lets a child ask those before it, and refuses it those after it at once',
    async (clock) => {
      let asks;
      const onStop = async () =>
        (asks = await Task.whenAllSettled(
          ['before', 'after'].map((name) => inner.ref(name).ask('read')),
        ));
      const children = [
        counter('before'),
        workers().worker('middle', { onStop }),
        counter('after'),
      ];
      const { supervisor } = await supervise({
        children: [{ name: 'inner', supervisor: { children } }],
      });
      const inner = supervisor.ref('inner');
      await supervisor.stop();
      expect([asks.map((task) => task.status), clock.now()]).toEqual([
        ['ranToCompletion', 'faulted'],
        0,
      ]);
    },
  );

  virtually('cuts an abandoned actor off from its successor', async (clock) => {
    const { worker, crash } = workers();
    const children = [worker('a'), counter('counter', { shutdownMs: 10 })];
    const { supervisor } = await supervise({ strategy: 'oneForAll', children });
    const ref = supervisor.ref('counter');
    const states = [];
    ref.snapshot$.subscribe((state) => states.push(state));
    const stuck = ref.ask((_, { reply }) => Task.delay(100).then(() => (reply('late'), 999)));
    ref.send(1);
    await quiet();
    crash('a');
    expect((await thrownBy(stuck)).message).toBe(
      'Actor "counter" was abandoned before it replied.',
    );
    await clock.advance(200);
    expect([await ref.ask('read'), states]).toEqual([1, [0, 0, 1]]);
    ref.send(never);
    await supervisor.stop();
  });
});

describe('a flood', () => {
  /** Keeps `produce` going until both a timer and I/O have got in. */
  async function flood(childOptions, produce) {
    const { supervisor, ref } = await superviseCounter(childOptions);
    let isOver = false;
    void Promise.all([
      Task.delay(1),
      import('node:fs/promises').then(({ stat }) => stat('.')),
    ]).then(() => (isOver = true));
    await produce(ref, () => isOver);
    await supervisor.stop();
    expect(isOver).toBe(true);
  }
  const loop = (step) => async (ref, isOver) => {
    while (!isOver()) await step(ref);
  };

  it('of sends lets timers and I/O in', () =>
    flood(
      {},
      loop((ref) => ref.send(1)),
    ));
  it('of asks lets timers and I/O in', () =>
    flood(
      {},
      loop((ref) => ref.ask('read')),
    ));
  it('into an unbounded mailbox lets timers and I/O in', async () => {
    await flood(
      { mailbox: Infinity },
      loop((ref) => ref.send(1)),
    );
    await flood(
      { mailbox: Infinity },
      loop((ref) => ref.send(1, {})),
    );
  });
  it('that an actor sends itself lets timers and I/O in', () =>
    flood({}, (ref, isOver) => {
      const { promise, open } = gate();
      const again = () => void (isOver() ? open() : ref.trySend(again));
      for (let i = 0; i < 100; i++) ref.send(again);
      return promise;
    }));

  it('arrives whole and in order, and is not kept', async () => {
    const receive = (next, message, { reply }) =>
      message === 'read' ? reply(next) : next + Number(message.index === next);
    const { supervisor, ref } = await superviseCounter({ mailbox: 3000, receive });
    const references = [];
    for (let index = 0; index < 10_000; index++) {
      ref.send(((message) => (references.push(new WeakRef(message)), message))({ index }));
      if (index % 4000 === 10) await quiet();
    }
    expect(await ref.ask('read')).toBe(10_000);
    await expectCollected(references);
    await supervisor.stop();
  });
});
