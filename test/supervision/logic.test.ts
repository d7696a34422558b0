import { of } from 'rxjs';
import { fromTask, Supervisor, Task } from 'taskloom';
import { expect, it } from 'vitest';
import {
  assign,
  createMachine,
  fromCallback,
  fromObservable,
  fromPromise,
  fromTransition,
  spawnChild,
} from 'xstate';
import { takeUnobserved } from '../support/faults.js';
import { aborted, thrownBy } from '../support/turns.js';
import { workers, quiet, statusesOf, supervise, virtually } from './support.js';

const error = new Error('broken');
const fail = () => {
  throw error;
};

const tally = createMachine({
  context: ({ input }) => ({ count: input }),
  initial: 'counting',
  states: {
    counting: {
      on: {
        add: { actions: assign({ count: ({ context }) => context.count + 1 }) },
        crash: { actions: fail },
        end: 'ended',
      },
    },
    ended: { type: 'final' },
  },
});

virtually('restarts a machine from its input, and keeps the events that were queued', async () => {
  const { supervisor } = await supervise({
    children: [{ name: 'tally', logic: tally, input: 10 }],
  });
  const ref = supervisor.ref('tally');
  const counts = [];
  ref.snapshot$.subscribe(({ context }) => counts.push(context.count));
  ref.send({ type: 'add' });
  const [crashing, after] = [ref.ask({ type: 'crash' }), ref.ask({ type: 'add' })];
  expect(await thrownBy(crashing)).toBe(error);
  expect((await after).context.count).toBe(11);
  expect(counts).toEqual([10, 11, 10, 11]);
  await supervisor.stop();
});

virtually(
  'refuses events for a transient machine that is done, until its group restarts',
  async () => {
    const { worker, crash } = workers();
    const children = [worker('a'), { name: 'tally', logic: tally, input: 0, restart: 'transient' }];
    const { supervisor, eventsOf } = await supervise({ strategy: 'oneForAll', children });
    const ref = supervisor.ref('tally');
    const [ending, late] = [ref.ask({ type: 'end' }), ref.ask({ type: 'add' })];
    expect((await ending).status).toBe('done');
    expect((await thrownBy(late)).message).toMatch(/has stopped/);
    expect(ref.trySend({ type: 'add' })).toBe(false);
    expect([statusesOf(supervisor).tally, eventsOf('undelivered').length]).toEqual(['stopped', 2]);
    crash('a');
    await quiet();
    expect((await ref.ask({ type: 'add' })).context.count).toBe(1);
    await supervisor.stop();
  },
);

virtually('runs delays on the library clock, however long they are', async (clock) => {
  const month = 30 * 24 * 3_600_000;
  const logic = createMachine({
    initial: 'a',
    states: { a: { after: { [month]: 'b' } }, b: { after: { 0: 'c' } }, c: {} },
  });
  await using supervisor = await Supervisor.start({ children: [{ name: 'm', logic }] });
  const seen = [];
  supervisor.ref('m').snapshot$.subscribe(({ value }) => seen.push([value, clock.now()]));
  await clock.advance(month);
  expect(seen).toEqual([
    ['a', 0],
    ['b', month],
    ['c', month],
  ]);
});

for (const [title, logic] of Object.entries({
  'a promise that rejects': fromPromise(async () => fail()),
  'an invoked child that nobody handles': createMachine({
    invoke: { src: fromPromise(async () => fail()) },
  }),
  'an action after a delay': createMachine({ after: { 10: { actions: fail } } }),
})) {
  virtually(`takes the error of ${title} for a crash`, async () => {
    const { supervisor, eventsOf } = await supervise({ children: [{ name: 'm', logic }] });
    expect((await thrownBy(supervisor.completion)).errors).toEqual([error]);
    expect(eventsOf('crashed')).toHaveLength(4);
  });
}

for (const [title, logic] of Object.entries({
  context: createMachine({ context: fail }),
  'entry action': createMachine({ entry: fail }),
  callback: fromCallback(fail),
})) {
  virtually(`faults the start when a ${title} throws`, async () => {
    expect(await thrownBy(Supervisor.start({ children: [{ name: 'm', logic }] }))).toBe(error);
  });
}

virtually('supervises transition, observable and promise logic', async () => {
  const { supervisor, eventsOf } = await supervise({
    children: [
      { name: 'sum', logic: fromTransition((sum, { by }) => sum + by, 0) },
      { name: 'stream', restart: 'transient', logic: fromObservable(() => of(1)) },
      { name: 'promise', restart: 'temporary', logic: fromPromise(async () => 'output') },
    ],
  });
  expect((await supervisor.ref('sum').ask({ type: 'add', by: 2 })).context).toBe(2);
  expect((await Task.from(supervisor.ref('promise').snapshot$)).output).toBe('output');
  expect(eventsOf('finished').map(({ name }) => name)).toEqual(['stream', 'promise']);
  await supervisor.stop();
});

it('stops the actors and timers below a machine that has crashed', async () => {
  let live = 0;
  const listener = fromCallback(() => (live++, () => live--));
  const middle = createMachine({ invoke: { src: listener }, after: { 3_600_000: {} } });
  const logic = createMachine({ invoke: { src: middle }, on: { crash: { actions: fail } } });
  const { supervisor } = await supervise({ children: [{ name: 'm', logic }] });
  supervisor.ref('m').send({ type: 'crash' });
  await supervisor.ref('m').ask({ type: 'ping' });
  expect(live).toBe(1);
  await supervisor.stop();
  expect(live).toBe(0);
});

virtually(
  "waits for the clean-up of a machine's tasks before it restarts or stops",
  async (clock) => {
    const log = [];
    const step = fromTask((_, { signal, defer }) => {
      log.push(['begin', clock.now()]);
      defer(() => Task.delay(50).then(() => log.push(['cleaned', clock.now()])));
      return aborted(signal);
    });
    const logic = createMachine({ invoke: { src: step }, after: { 10: { actions: fail } } });
    const { supervisor } = await supervise({ children: [{ name: 'm', logic }] });
    await clock.advance(65);
    await supervisor.stop();
    expect(log).toEqual([
      ['begin', 0],
      ['cleaned', 60],
      ['begin', 60],
      ['cleaned', 115],
    ]);
  },
);

virtually('stops actors that their machine no longer lists', async (clock) => {
  let live = 0;
  const listener = fromCallback(() => (live++, () => live--));
  const crashing = createMachine({ invoke: { src: listener }, after: { 5: { actions: fail } } });
  const logic = createMachine({
    // XState lists both under the same id, `undefined`.
    entry: [spawnChild(listener), spawnChild(listener)],
    initial: 'trying',
    states: { trying: { invoke: { src: crashing, onError: 'resting' } }, resting: {} },
  });
  const { supervisor } = await supervise({ children: [{ name: 'm', logic }] });
  expect(live).toBe(3);
  await clock.advance(10);
  expect(live).toBe(2);
  await supervisor.stop();
  expect(live).toBe(0);
});

virtually('reports what an actor throws as it stops', async () => {
  const messy = fromCallback(() => fail);
  const children = [
    { name: 'root', logic: messy },
    { name: 'parent', logic: createMachine({ invoke: { src: messy } }) },
  ];
  const { supervisor, eventsOf } = await supervise({ children });
  await supervisor.stop();
  expect(eventsOf('crashed')).toMatchObject([
    { name: 'parent', error },
    { name: 'root', error },
  ]);
});

virtually('refuses at the call what is no event', async () => {
  await using supervisor = await Supervisor.start({ children: [{ name: 'm', logic: tally }] });
  for (const call of ['send', 'trySend', 'ask']) {
    for (const message of ['add', null, { kind: 'add' }]) {
      expect(() => supervisor.ref('m')[call](message)).toThrow(
        `${call}: message must be an XState event`,
      );
    }
  }
});

virtually('tells inspect of every run, as a function or as an observer', async () => {
  const seen = { a: [], b: [] };
  const noteIn = (list) => (each) => each.type === '@xstate.event' && list.push(each.event.type);
  const { supervisor } = await supervise({
    children: [
      { name: 'a', logic: tally, input: 0, inspect: noteIn(seen.a) },
      { name: 'b', logic: tally, input: 0, inspect: { next: noteIn(seen.b) } },
    ],
  });
  supervisor.ref('a').send({ type: 'crash' });
  await supervisor.ref('a').ask({ type: 'add' });
  expect(seen).toEqual({ a: ['xstate.init', 'crash', 'xstate.init', 'add'], b: ['xstate.init'] });
  expect(() => supervisor.add({ name: 'c', logic: tally, inspect: true })).toThrow(
    'inspect must be a function, or an observer',
  );
  await supervisor.stop();
});

virtually('reports an inspector that throws, and does not restart the actor', async () => {
  const error = new Error('broken inspector');
  const inspect = (seen) => {
    if (seen.type === '@xstate.snapshot' && seen.event.type === 'add') throw error;
  };
  const { supervisor } = await supervise({
    children: [{ name: 'a', logic: tally, input: 0, inspect }],
  });
  await supervisor.ref('a').ask({ type: 'add' });
  expect(supervisor.children()).toMatchObject([{ status: 'running', restarts: 0 }]);
  await supervisor.stop();
  expect(await takeUnobserved()).toEqual([error]);
});
