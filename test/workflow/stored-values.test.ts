import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BehaviorSubject } from 'rxjs';
import { fromTask, MemoryStore, runWorkflow, Task } from 'taskloom';
import { describe, expect, it, vi } from 'vitest';
import {
  assign,
  createEmptyActor,
  createMachine,
  fromObservable,
  fromPromise,
  sendTo,
  StateMachine,
} from 'xstate';
import { readRecord } from '../../src/workflow/record.js';
import { thrownBy } from '../support/turns.js';
import { referencesMachine } from './references-machine.js';
import { interrupt, reaches, stop, storeWith, TestStore } from './support.js';

const end = { type: 'final' } as const;
const run = (machine, store) => runWorkflow(machine, { id: 'a', store });

/** The first snapshot of a run that resumes from where `until` held. */
async function resumed(machine, until?) {
  const store = new MemoryStore();
  await interrupt(machine, store, until);
  return interrupt(machine, store);
}

describe('a context may hold', () => {
  it('an empty actor', async () => {
    const on = { ping: { actions: sendTo(({ context }) => context.peer, { type: 'ping' }) } };
    const machine = createMachine({ context: () => ({ peer: createEmptyActor() }), on });
    const { context } = await resumed(machine);
    expect(context.peer.logic).toBe(createEmptyActor().logic);
  });

  const keep = { actions: assign({ seen: ({ event }) => event.snapshot }) };

  it("a child machine's snapshot, even after the child has gone", async () => {
    const child = createMachine({
      context: { since: new Date(5) },
      initial: 'busy',
      states: { busy: { tags: 'working' } },
    });
    const states = {
      watching: { invoke: { src: child, onSnapshot: { ...keep, target: 'done' } } },
      done: {},
    };
    const { seen } = (await resumed(createMachine({ initial: 'watching', states }), 'done'))
      .context;
    expect([seen.matches('busy'), seen.hasTag('working')]).toEqual([true, true]);
    expect(seen.context).toEqual({ since: new Date(5) });
  });

  it("an observable's snapshot", async () => {
    const src = fromObservable(() => new BehaviorSubject(7));
    const machine = createMachine({ invoke: { src, onSnapshot: keep } });
    const { context } = await resumed(machine, ({ context }) => context.seen?.context === 7);
    expect(context.seen).toMatchObject({ status: 'active', context: 7 });
  });

  it('a doubly linked list that is deeper than the stack', async () => {
    const head = { n: 0, at: new Date(1) } as Record<string, unknown>;
    for (let n = 1, previous = head; n < 20_000; n++) previous = previous.next = { n, previous };
    let link = (await resumed(createMachine({ context: { head } }))).context.head;
    expect(link.at).toEqual(new Date(1));
    while (link.next?.previous === link) link = link.next;
    expect(link.n).toBe(19_999);
  });

  it('an error of a subclass, which keeps its name and fields but not its class', async () => {
    class Declined extends RangeError {
      name = 'Declined';
      code = 51;
    }
    const { error } = (await resumed(createMachine({ context: { error: new Declined() } })))
      .context;
    expect(error).toMatchObject({ name: 'Declined', code: 51 });
    expect(Object.getPrototypeOf(error)).toBe(RangeError.prototype);
  });
});

it("leaves out an observable's latest value if it cannot be stored", async () => {
  const src = fromObservable(() => new BehaviorSubject(new Response(null, { status: 503 })));
  const note = assign(({ context, event }) => ({
    seen: context.seen.concat(event.snapshot.context?.status ?? []),
  }));
  const invoke = { src, onSnapshot: { actions: note } };
  const machine = createMachine({ context: { seen: [] }, invoke });
  const store = new MemoryStore();
  await interrupt(machine, store);
  const { context } = await interrupt(machine, store, (now) => now.context.seen.length > 1);
  expect(context.seen).toEqual([503, 503]);
});

describe('a child that has ended is no obstacle, though it holds a Response', () => {
  const response = () => new Response(null, { status: 503 });
  const holding = createMachine({ context: () => ({ reply: response(), tries: 2 }), ...end });

  it('as the error that onError has had', async () => {
    const src = fromTask(() => Promise.reject(response()));
    const onError = { actions: assign({ status: ({ event }) => event.error.status }) };
    const machine = createMachine({ invoke: { src, onError } });
    expect((await resumed(machine, (now) => now.context.status)).context).toEqual({ status: 503 });
  });

  it('in the context of an invoked machine', async () => {
    const onDone = { actions: assign({ done: true }) };
    const machine = createMachine({ invoke: { src: holding, onDone } });
    expect((await resumed(machine, (now) => now.context.done)).context).toEqual({ done: true });
  });

  it('in the context of a spawned machine, whose other fields are kept', async () => {
    const context = ({ spawn }) => ({ job: spawn('holding') });
    const { job } = (await resumed(createMachine({ context }, { actors: { holding } }))).context;
    expect(job.getSnapshot().context).toEqual({ reply: '[not copied: a Response]', tries: 2 });
  });
});

it.each([
  ['step', (work) => fromTask((input, { signal }) => work(input, signal))],
  ['promise', (work) => fromPromise(({ input, signal }) => work(input, signal))],
])('a %s that changes its input starts again with the one it was given', async (_, logicOf) => {
  const given: string[] = [];
  const src = logicOf((list, signal) => {
    given.push(list.splice(0).join());
    return new Promise((resolve) => signal.addEventListener('abort', resolve));
  });
  const invoke = { src, input: ({ context }) => context.list };
  const machine = createMachine({ context: () => ({ list: ['a', 'b'] }), invoke });
  const store = new MemoryStore();
  for (let runs = 1; runs <= 3; runs++) {
    await using _workflow = run(machine, store);
    await vi.waitFor(() => expect(given).toHaveLength(runs), { interval: 1 });
  }
  expect(given).toEqual(['a,b', 'a,b', 'a,b']);
});

describe('a step input that cannot be stored', () => {
  const shipping = (charge, input) =>
    createMachine({
      id: 'order',
      initial: 'charging',
      states: {
        charging: { invoke: { src: fromTask(charge), onDone: 'shipping' } },
        shipping: { invoke: { id: 'ship', src: fromTask((n) => n), input, onDone: 'end' } },
        end,
      },
    });

  async function failsThrice(machine, store) {
    for (let runs = 0; runs < 3; runs++) {
      const error = await thrownBy(run(machine, store).task);
      expect(error).toBeInstanceOf(TypeError);
      expect(error.message).toMatch(/"ship", snapshot\.input\.via/);
    }
  }

  it('does not repeat the step before, whose result a mended machine still gets', async () => {
    const charge = vi.fn(() => 'receipt');
    const store = new MemoryStore();
    await failsThrice(shipping(charge, { via: new WeakMap() }), store);
    const input = vi.fn(({ event }) => event.output);
    await run(shipping(charge, input), store).task;
    expect(input).toHaveReturnedWith('receipt');
    expect(charge).toHaveBeenCalledTimes(1);
  });

  it('is a final fault if it is the result of the step before', async () => {
    const charge = vi.fn(() => new Response());
    await failsThrice(
      shipping(charge, ({ event }) => ({ via: event.output })),
      new MemoryStore(),
    );
    expect(charge).toHaveBeenCalledTimes(1);
  });
});

describe('a machine with its own getPersistedSnapshot and restoreSnapshot', () => {
  class Money {
    constructor(readonly cents: number) {}
  }
  const idle = fromTask((_, { signal }) => Task.delay(Infinity, { signal }));
  const config = {
    id: 'till',
    context: ({ spawn }) => ({ total: new Money(5), helper: spawn('idle', { id: 'helper' }) }),
  };
  const withTotal = (state, total) => ({ ...state, context: { ...state.context, total } });
  const encode = (state) => withTotal(state, state.context.total.cents);
  const decode = (state) => withTotal(state, new Money(state.context.total));

  function wrapped() {
    const machine = createMachine(config, { actors: { idle } });
    const { getPersistedSnapshot, restoreSnapshot } = machine;
    machine.getPersistedSnapshot = (snapshot) => encode(getPersistedSnapshot(snapshot));
    machine.restoreSnapshot = (state, scope) => restoreSnapshot(decode(state), scope);
    return machine;
  }

  function subclassed() {
    class Till extends (StateMachine as new (...parts) => ReturnType<typeof wrapped>) {
      getPersistedSnapshot(snapshot) {
        return encode(super.getPersistedSnapshot(snapshot));
      }
      restoreSnapshot(state, scope) {
        return super.restoreSnapshot(decode(state), scope);
      }
    }
    return new Till(config, { actors: { idle } });
  }

  it.each([wrapped, subclassed])('keeps its instances and its children (%#)', async (create) => {
    const { context, children } = await resumed(create());
    expect(context.total).toStrictEqual(new Money(5));
    expect(context.helper).toBe(children.helper);
  });

  it('migrates the context and the state of an older record', async () => {
    const store = new MemoryStore();
    const older = { id: 'cart', context: { name: 'Ada' }, initial: 'new', states: { new: {} } };
    await interrupt(createMachine(older), store);
    const machine = createMachine({ id: 'cart', initial: 'open', states: { open: {} } });
    const { restoreSnapshot } = machine;
    machine.restoreSnapshot = (state, scope) =>
      restoreSnapshot({ ...state, value: 'open', context: { names: [state.context.name] } }, scope);
    const workflow = run(machine, store);
    expect((await reaches(workflow, 'open')).context).toEqual({ names: ['Ada'] });
    await stop(workflow);
  });
});

it('writes the same record for a change of context as a fresh run would', async () => {
  const id = '"}]';
  const machine = createMachine({
    id,
    context: ({ input }) => ({ value: input }),
    on: { set: { actions: assign({ value: ({ event }) => event.value }) } },
  });
  const store = new TestStore();
  await using workflow = runWorkflow(machine, { id, store });
  for (const value of [1, 'a"\\\ud800', { data: 0 }, new Date(5), [2], null]) {
    await workflow.send({ type: 'set', value });
    const other = new TestStore();
    await using fresh = runWorkflow(machine, { id, store: other, input: value });
    await reaches(fresh, () => true);
    const anonymous = (record) => ({ ...readRecord(id, record).actors[0], id: '' });
    expect(anonymous(store.saved.at(-1))).toEqual(anonymous(other.saved[0]));
  }
});

it('opens a stored sample of snapshots, an empty actor and what a machine persisted itself', async () => {
  const sample = readFileSync(join(import.meta.dirname, 'samples/references.v1.json'), 'utf8');
  const { context, children } = await interrupt(referencesMachine(), await storeWith('a', sample));
  expect(context.peer.logic).toBe(createEmptyActor().logic);
  expect([context.child.matches('busy'), context.feed.context]).toEqual([true, 7]);
  expect(children.child.getSnapshot().context).toEqual({ n: 1 });
});
