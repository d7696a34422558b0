import { fromTask, InvalidTaskStateError, MemoryStore, runWorkflow, Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { BehaviorSubject } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import {
  assign,
  cancel,
  createActor,
  createMachine,
  fromCallback,
  fromEventObservable,
  raise,
  sendParent,
  sendTo,
  stopChild,
} from 'xstate';
import { thrownBy } from '../support/turns.js';
import { interrupt, reaches, recordIn, stop } from './support.js';

const end = { type: 'final' } as const;
const error = new Error('no card');
const fail = () => {
  throw error;
};

describe('send', () => {
  it.each([{ actions: fail }, { actions: assign(fail) }])(
    'faults with the error that its event caused, and no other does (%#)',
    async (pay) => {
      const workflow = runWorkflow(createMachine({ on: { pay } }), {
        id: 'a',
        store: new MemoryStore(),
      });
      const [before, fatal, after] = ['look', 'pay', 'look'].map((type) => workflow.send({ type }));
      const errors = await Promise.all([fatal, workflow.task, after].map(thrownBy));
      expect(errors).toEqual([error, error, expect.any(InvalidTaskStateError)]);
      await before;
    },
  );

  it('from the action that ends the machine is refused', async () => {
    let late;
    const close = { target: 'end', actions: () => (late = thrownBy(workflow.send({ type: 'x' }))) };
    const workflow = runWorkflow(
      createMachine({ initial: 'open', states: { open: { on: { close } }, end } }),
    );
    await reaches(workflow, 'open');
    await workflow.send({ type: 'close' });
    expect(await late).toBeInstanceOf(InvalidTaskStateError);
  });
});

it.each([
  ['callback', (type) => fromCallback(({ sendBack }) => sendBack({ type: type() }))],
  ['observable', (type) => fromEventObservable(() => new BehaviorSubject({ type: type() }))],
  [
    'grandchild',
    (type) =>
      createMachine({
        invoke: { src: fromCallback(({ sendBack }) => sendBack({ type: type() })) },
        on: { accept: { actions: sendParent({ type: 'accept' }) } },
      }),
  ],
])('an overdue timer goes before what a restarted %s sends', (_, listener) =>
  withVirtualTime(async () => {
    let status = 'open';
    const open = { invoke: { src: listener(() => status) }, on: { accept: 'accepted' } };
    const states = { open: { ...open, after: { 500: 'expired' } }, accepted: {}, expired: {} };
    const machine = createMachine({ initial: 'open', states });
    const [inTime, late] = [new MemoryStore(), new MemoryStore()];
    for (const store of [inTime, late]) await interrupt(machine, store);
    status = 'accept';
    expect((await interrupt(machine, inTime)).value).toBe('open');
    expect((await interrupt(machine, inTime)).value).toBe('accepted');
    await Task.delay(700);
    await interrupt(machine, late);
    expect((await interrupt(machine, late)).value).toBe('expired');
  }),
);

it('cancel(id) reaches only the latest timer with that id, after a resume too', () =>
  withVirtualTime(async () => {
    const ring = (n, delay) => raise({ type: 'ring', n }, { id: 'bell', delay });
    const rung: number[] = [];
    const machine = createMachine({
      entry: [ring(1, 300), ring(2, 100)],
      on: {
        mute: { actions: [cancel('bell'), cancel('bell')] },
        ring: { actions: ({ event }) => rung.push(event.n) },
      },
    });
    const store = new MemoryStore();
    await interrupt(machine, store);
    await using workflow = runWorkflow(machine, { id: 'a', store });
    await workflow.send({ type: 'mute' });
    await Task.delay(1000);
    expect(rung).toEqual([1]);
  }));

it('leaves no subscription on an outside actor that is passed the init event', async () => {
  const outsider = createActor(createMachine({})).start();
  const subscribe = vi.spyOn(outsider, 'subscribe');
  await interrupt(
    createMachine({ entry: sendTo(outsider, ({ event }) => event) }),
    new MemoryStore(),
  );
  expect(subscribe).not.toHaveBeenCalled();
});

it('gives a child after a resume an id that no earlier process would count up to', async () => {
  const spawnOne = assign(({ spawn }) => ({ id: spawn('work').id }));
  const actions = [spawnOne, stopChild(({ context }) => context.id)];
  const machine = createMachine(
    { on: { job: { actions } } },
    { actors: { work: fromTask(vi.fn()) } },
  );
  const store = new MemoryStore();
  const ids = new Set<string>();
  await interrupt(machine, store);
  for (let runs = 0; runs < 3; runs++) {
    const workflow = runWorkflow(machine, { id: 'a', store });
    await workflow.send({ type: 'job' });
    ids.add((await reaches(workflow, () => true)).context.id);
    await stop(workflow);
  }
  expect([...ids]).toEqual(Array(3).fill(expect.stringMatching(/^x:\d{15}$/)));
});

it.each([
  { context: ({ input }) => ({ item: input.item }) },
  { entry: assign(({ event }) => ({ item: event.input.item })) },
])('a machine that cannot build its first state leaves the id unused (%#)', async (config) => {
  const machine = createMachine({ ...config, ...end, output: ({ context }) => context.item });
  const store = new MemoryStore();
  await expect(runWorkflow(machine, { id: 'a', store }).task).rejects.toThrow(TypeError);
  expect(await recordIn(store, 'a')).toBeUndefined();
  expect(await runWorkflow(machine, { id: 'a', store, input: { item: 'lamp' } }).task).toBe('lamp');
});

it("so does one whose child cannot, unless the machine handles that child's error", async () => {
  const src = createMachine({ context: ({ input }) => ({ item: input.item }), ...end });
  const invoke = { src, input: ({ event }) => event.input, onDone: '.shipped' };
  const config = { initial: 'open', states: { open: {}, shipped: end }, output: 'shipped' };
  const machine = createMachine({ ...config, invoke });
  const store = new MemoryStore();
  await expect(runWorkflow(machine, { id: 'a', store }).task).rejects.toThrow(TypeError);
  expect(await runWorkflow(machine, { id: 'a', store, input: {} }).task).toBe('shipped');

  const handling = createMachine({ ...config, invoke: { ...invoke, onError: '.shipped' } });
  await runWorkflow(handling, { id: 'b', store }).task;
  expect(await recordIn(store, 'b')).toContain('ranToCompletion');
});

const withStep = (body, last) => ({
  initial: 'working',
  states: { working: { invoke: { src: fromTask(body), onDone: last } }, [last]: end },
});

it.each([
  ['computed outputs', { ...end, output: () => 'charged' }, { ...end, output: () => 'refunded' }],
  ['steps and endings', withStep(() => 1, 'charged'), withStep(() => -1, 'refunded')],
  ['states', { initial: 'a', states: { a: end } }, { initial: 'b', states: { b: end } }],
  ['outputs', { ...end, output: 'charged' }, { ...end, output: 'refunded' }],
  ['events, after a fault', { entry: fail, on: { pay: {} } }, { on: { refund: {} } }],
])('a finished id is refused to an unnamed machine with other %s', async (_, first, second) => {
  const store = new MemoryStore();
  await runWorkflow(createMachine(first), { id: 'a', store }).task.catch(() => undefined);
  const { task } = runWorkflow(createMachine(second), { id: 'a', store });
  expect(await thrownBy(task)).toMatchObject({ name: 'WorkflowRecordError', reason: 'mismatch' });
});
