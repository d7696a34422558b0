import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromTask, MemoryStore, runWorkflow, Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { assign, createMachine, fromCallback, fromTransition, spawnChild } from 'xstate';
import { takeUnobserved } from '../support/faults.js';
import { thrownBy } from '../support/turns.js';
import { inlineMachine } from './sample-machine.js';
import { reaches, recordIn, stop, storeWith } from './support.js';

const end = { type: 'final' } as const;

/** Cancels a run after 5 ms, and gives the task of the next. Each gets a machine of its own. */
async function resumed(create, store = new MemoryStore()) {
  const first = runWorkflow(create(), { id: 'a', store });
  await Task.delay(5);
  await stop(first);
  expect(first.task.status).toBe('canceled');
  return runWorkflow(create(), { id: 'a', store }).task;
}

describe('logic written in spawnChild', () => {
  const places = ['action', 'always', 'entry 1', 'entry 2', 'exit', 'initial', 'on'];

  it('resumes, wherever the action is', () =>
    withVirtualTime(async () => {
      expect(await resumed(inlineMachine)).toEqual(places);
    }));

  it('resumes from a version 1 record', () =>
    withVirtualTime(async () => {
      const record = readFileSync(join(import.meta.dirname, 'samples/inline.v1.json'), 'utf8');
      const store = await storeWith('a', record);
      expect(await runWorkflow(inlineMachine(), { id: 'a', store }).task).toEqual(places);
    }));

  it('is not mistaken for logic that was added before it', () =>
    withVirtualTime(async () => {
      const entry = [];
      const growing = () => {
        entry.unshift(spawnChild(fromTransition((n) => n, 0)));
        return createMachine({ entry });
      };
      expect(await thrownBy(resumed(growing))).toMatchObject({ reason: 'mismatch' });
    }));
});

it('finds the inline invoke of a state that has the id of its machine', () =>
  withVirtualTime(async () => {
    const src = fromTask((_, { signal }) => Task.delay(10, { signal }));
    const states = { pay: { id: 'pay', invoke: { src, onDone: 'end' } }, end };
    const create = () => createMachine({ id: 'pay', initial: 'pay', states, output: 'paid' });
    expect(await resumed(create)).toBe('paid');
  }));

describe('a result that cannot be stored', () => {
  const fetching = fromTask(() => new Response(null, { status: 204 }));

  it('is no obstacle once onDone has had it, though the state is still active', () =>
    withVirtualTime(async () => {
      const keep = assign({ status: ({ event }) => event.output.status });
      const create = () =>
        createMachine({
          context: {},
          invoke: { src: fetching, onDone: { actions: keep } },
          initial: 'open',
          states: { open: { after: { 10: 'end' } }, end },
          output: ({ context }) => context,
        });
      expect(await resumed(create)).toEqual({ status: 204 });
    }));

  it('is refused from a spawned child, as the machine may yet read it', async () => {
    const context = ({ spawn }) => ({ job: spawn('fetching') });
    const machine = createMachine({ context }, { actors: { fetching } });
    const { task } = runWorkflow(machine, { id: 'a', store: new MemoryStore() });
    expect((await thrownBy(task)).message).toMatch(/output cannot be copied/);
  });
});

it('stores an output that refers to a child', async () => {
  const store = new MemoryStore();
  const outputWith = (actors) => {
    const context = ({ spawn }) => ({ total: 3, tally: spawn('tally') });
    const machine = createMachine(
      { context, initial: 'end', states: { end }, output: (done) => done.context },
      { actors },
    );
    return runWorkflow(machine, { id: 'a', store }).task;
  };
  const tally = fromTransition((n) => n, 7);
  await outputWith({ tally });
  expect((await outputWith({ tally })).tally.getSnapshot().context).toBe(7);
  expect(await outputWith({})).toEqual({ total: 3, tally: undefined });
});

describe('what a child throws as it is stopped', () => {
  const error = new Error('untidy');
  const invoke = {
    src: fromCallback(() => () => {
      throw error;
    }),
  };
  const machine = createMachine({
    invoke,
    initial: 'open',
    states: { open: { on: { close: 'end' } }, end },
  });

  it('faults a workflow that was canceled', async () => {
    const workflow = runWorkflow(machine);
    await reaches(workflow, 'open');
    await stop(workflow);
    expect(workflow.task.errors).toEqual([error]);
  });

  it('faults a workflow that has finished, whose outcome stays stored', async () => {
    const store = new MemoryStore();
    const workflow = runWorkflow(machine, { id: 'a', store });
    await workflow.send({ type: 'close' });
    expect((await thrownBy(workflow.task)).errors).toEqual([error]);
    expect(await recordIn(store, 'a')).toContain('ranToCompletion');
  });

  it('is reported if the workflow goes on without its parent', async () => {
    const states = { first: { invoke: { src: machine }, on: { skip: 'second' } }, second: {} };
    await using workflow = runWorkflow(createMachine({ initial: 'first', states }));
    await workflow.send({ type: 'skip' });
    expect(await takeUnobserved()).toEqual([error]);
  });
});
