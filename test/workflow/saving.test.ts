import { fromTask, MemoryStore, runWorkflow, Task, WorkflowClaimError } from 'taskloom';
import { describe, expect, it, vi } from 'vitest';
import { assign, createActor, createMachine, fromPromise, raise, sendTo } from 'xstate';
import { takeUnobserved } from '../support/faults.js';
import { aborted, gate, idle, thrownBy } from '../support/turns.js';
import { reaches, recordIn, stop, TestStore } from './support.js';

function twoSteps(first, second) {
  return createMachine({
    id: 'two',
    initial: 'idle',
    context: { value: undefined },
    on: { set: { actions: assign({ value: ({ event }) => event.value }) }, reset: '.idle' },
    states: {
      idle: { on: { go: 'first' } },
      first: { invoke: { src: fromTask(first), onDone: 'second', onError: 'failed' } },
      second: { invoke: { src: fromTask(second), onDone: 'end' } },
      failed: {},
      end: { type: 'final' },
    },
    output: ({ context }) => context.value,
  });
}

function setUp(first = vi.fn(), second = vi.fn()) {
  const store = new TestStore();
  const machine = twoSteps(first, second);
  const workflow = runWorkflow(machine, { id: 'a', store });
  const resume = () => runWorkflow(machine, { id: 'a', store: store.inner });
  return { store, first, second, workflow, resume };
}

describe('a transition', () => {
  it('is saved before its step starts, its send settles or its snapshot shows', async () => {
    const { store, first, workflow } = setUp();
    const states = [];
    workflow.snapshot$.subscribe(({ value }) => states.push(value));
    await idle();
    const held = store.holdNextSave();
    const sent = workflow.send({ type: 'go' });
    await idle();
    expect([first.mock.calls, sent.isCompleted, states]).toEqual([[], false, ['idle']]);
    held.open();
    await workflow.task;
    expect([sent.status, states]).toEqual(['ranToCompletion', ['idle', 'first', 'second', 'end']]);
  });

  it('that comes during a save waits for the next one, which it shares', async () => {
    const { store, first, workflow } = setUp();
    const earlier = store.holdNextSave();
    await idle();
    const later = store.holdNextSave();
    const sent = [workflow.send({ type: 'set', value: 1 }), workflow.send({ type: 'go' })];
    earlier.open();
    await idle();
    expect([first.mock.calls, sent.map((each) => each.isCompleted)]).toEqual([[], [false, false]]);
    later.open();
    await Task.whenAll(sent);
    expect(store.saved).toHaveLength(2);
    expect(await workflow.task).toBe(1);
  });

  it('starts no step for a state that was left while it was being saved', async () => {
    const { store, first, workflow } = setUp();
    const held = store.holdNextSave();
    workflow.send({ type: 'go' });
    await idle();
    const reset = workflow.send({ type: 'reset' });
    held.open();
    await reset;
    await stop(workflow);
    expect(first).not.toHaveBeenCalled();
  });

  it('that changes nothing costs no write, and neither does progress or a resume', async () => {
    const { store, workflow } = setUp(
      vi.fn(async (_, { report, signal }) => {
        report(1);
        await aborted(signal);
      }),
    );
    await workflow.send({ type: 'go' });
    await idle();
    await workflow.send({ type: 'unknown' });
    await stop(workflow);
    await using again = runWorkflow(
      twoSteps(() => undefined, vi.fn()),
      { id: 'a', store },
    );
    await reaches(again, 'first');
    expect(store.saved).toHaveLength(1);
  });
});

describe('a cancel', () => {
  it('still saves what the machine had taken, and starts no step', async () => {
    const { first, workflow, resume } = setUp();
    await idle();
    const sent = workflow.send({ type: 'go' });
    workflow.task.cancel();
    const late = workflow.send({ type: 'set', value: 'late' });
    await stop(workflow);
    expect([sent.status, late.status]).toEqual(['ranToCompletion', 'canceled']);
    expect(first).not.toHaveBeenCalled();
    expect(await resume().task).toBeUndefined();
  });

  it('during a save keeps a step that finished before it', async () => {
    const finish = gate();
    const { store, first, second, workflow, resume } = setUp(vi.fn(() => finish.promise));
    await workflow.send({ type: 'go' });
    const held = store.holdNextSave();
    workflow.send({ type: 'set', value: 1 });
    await idle();
    finish.open();
    await idle();
    const stopped = stop(workflow);
    held.open();
    await stopped;
    expect(second).not.toHaveBeenCalled();
    expect(await resume().task).toBe(1);
    expect(first).toHaveBeenCalledTimes(1);
  });

  it('makes a step run again even if it returned, as its result may be partial', async () => {
    const first = vi.fn().mockImplementationOnce((_, { signal }) => aborted(signal));
    const { workflow, resume } = setUp(first);
    await workflow.send({ type: 'go' });
    await idle();
    await stop(workflow);
    await resume().task;
    expect(first).toHaveBeenCalledTimes(2);
  });

  it('from inside an action is not saved as the failure of a queued step', async () => {
    const store = new MemoryStore();
    const controller = new AbortController();
    const machine = twoSteps(vi.fn(), vi.fn());
    const wrapped = createMachine({
      ...machine.config,
      on: { quit: { actions: () => controller.abort() } },
    });
    const workflow = runWorkflow(wrapped, { id: 'a', store, signal: controller.signal });
    const quit = () => workflow.send({ type: 'quit' });
    workflow.send({ type: 'go' });
    // The step is launched right after this snapshot shows, so it is queued when the post runs.
    workflow.snapshot$.subscribe(({ value }) => value === 'first' && Task.run(quit));
    await thrownBy(workflow.task);
    await using again = runWorkflow(machine, { id: 'a', store });
    expect((await reaches(again, () => true)).value).toBe('first');
  });

  it('is not saved as the failure of a promise that shares its signal', async () => {
    const store = new TestStore();
    const controller = new AbortController();
    const { signal } = controller;
    const src = fromPromise(() => aborted(signal).then(() => Promise.reject(signal.reason)));
    const held = store.holdNextSave();
    const { task } = runWorkflow(createMachine({ invoke: { src } }), { id: 'a', store, signal });
    await idle();
    controller.abort();
    await idle();
    held.open();
    await thrownBy(task);
    expect(store.saved.map((record) => JSON.parse(record).workflow.status)).toEqual(['running']);
  });

  it('of a step that no state handles cancels the workflow, which can resume', async () => {
    const second = vi.fn().mockImplementationOnce(() => Task.fromCanceled());
    const { first, workflow, resume } = setUp(vi.fn(), second);
    workflow.send({ type: 'go' });
    await thrownBy(workflow.task);
    expect(workflow.task.status).toBe('canceled');
    await resume().task;
    expect([first.mock.calls.length, second.mock.calls.length]).toEqual([1, 2]);
  });
});

describe('a failed save', () => {
  const full = Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });

  it('faults the workflow, starts no further step, and leaves the last good record', async () => {
    const { store, first, second, workflow, resume } = setUp();
    await workflow.send({ type: 'go' });
    store.beforeSave = () => Promise.reject(full);
    expect(await thrownBy(workflow.task)).toBe(full);
    expect(second).not.toHaveBeenCalled();
    expect(await recordIn(store, 'a')).toBe(store.saved.at(-1));
    await resume().task;
    expect([first.mock.calls.length, second.mock.calls.length]).toEqual([2, 1]);
  });

  it.each([
    ["the machine's own error", () => Promise.reject(new RangeError('declined')), RangeError],
    ['what could not be stored', () => 1, TypeError],
  ])('does not hide %s', async (_, step, kind) => {
    const store = new TestStore();
    const src = fromTask(() => {
      store.beforeSave = () => Promise.reject(new Error('disk full'));
      return step();
    });
    const onDone = { actions: assign({ callback: () => () => {} }) };
    const machine = createMachine({ id: 'm', context: {}, invoke: { src, onDone } });
    await expect(runWorkflow(machine, { id: 'a', store }).task).rejects.toThrow('disk full');
    expect(await takeUnobserved()).toEqual([expect.any(kind)]);
  });

  it('faults the send, and cancels a step that is running', async () => {
    const { store, workflow } = setUp(vi.fn((_, { signal }) => aborted(signal)));
    await workflow.send({ type: 'go' });
    store.beforeSave = () => Promise.reject(full);
    expect(await thrownBy(workflow.send({ type: 'set', value: 1 }))).toBe(full);
    expect(await thrownBy(workflow.task)).toBe(full);
  });
});

describe('the claim', () => {
  it('keeps a second run of the id from starting', async () => {
    const { workflow, resume } = setUp();
    await idle();
    const second = resume();
    const error = await thrownBy(second.send({ type: 'go' }));
    expect(error).toBeInstanceOf(WorkflowClaimError);
    expect(await thrownBy(second.task)).toBe(error);
    await stop(workflow);
  });

  it('can be held on a host whose signals have no throwIfAborted', async () => {
    const store = new TestStore();
    Object.defineProperty(store.lease.signal, 'throwIfAborted', { value: undefined });
    const machine = createMachine({ type: 'final', output: 'done' });
    expect(await runWorkflow(machine, { id: 'a', store }).task).toBe('done');
  });

  it('when lost cancels the steps at once, even during a save, and faults the run', async () => {
    let stepSignal: AbortSignal;
    const { store, workflow } = setUp(vi.fn((_, { signal }) => aborted((stepSignal = signal))));
    await workflow.send({ type: 'go' });
    const held = store.holdNextSave();
    workflow.send({ type: 'set', value: 1 });
    await idle();
    store.lease.abort(new WorkflowClaimError('a', 'lost'));
    expect(stepSignal.aborted).toBe(true);
    held.open();
    expect(await thrownBy(workflow.task)).toBe(store.lease.signal.reason);
    expect(store.saved).toHaveLength(2);
  });
});

describe('what cannot be stored', () => {
  const step = fromTask(vi.fn());
  const stranger = createActor(createMachine({}));
  const child = createMachine({ context: { hooks: [() => 1] } });

  it.each([
    [{ context: { user: { save() {} } } }, /context\.user\.save .* a function/],
    [{ context: { peer: stranger } }, /context\.peer .* an Actor/],
    [{ invoke: { id: 'kid', src: child } }, /in its child "kid", .*context\.hooks\[0\]/],
    [{ invoke: { id: 'pay', src: step, input: { card: new WeakMap() } } }, /"pay", .*input\.card/],
    [{ entry: raise({ type: 'later', key: Symbol() }, { delay: 5 }) }, /"later" event\.key/],
    [{ entry: sendTo(stranger, { type: 'hi' }, { delay: 5 }) }, /"hi" is for an actor outside/],
    [
      { context: ({ spawn }) => ({ x: spawn(step, { id: 'x' }) }) },
      /"x", the logic has no name.*setup\(\{ actors \}\)/,
    ],
    [{ type: 'final', output: () => ({ close() {} }) }, /output\.close/],
  ])('is named, and nothing is written or started (%#)', async (config, message) => {
    const store = new TestStore();
    const error = await thrownBy(runWorkflow(createMachine(config), { id: 'a', store }).task);
    expect(error).toBeInstanceOf(TypeError);
    expect(error.message).toMatch(/^Workflow "a" cannot be saved: /);
    expect(error.message).toMatch(message);
    expect(store.saved).toEqual([]);
    expect(step.config).not.toHaveBeenCalled();
  });

  it('is no obstacle without a store', async () => {
    const value = () => 1;
    const machine = createMachine({ type: 'final', context: { value }, output: () => value });
    expect(await runWorkflow(machine).task).toBe(value);
  });
});
