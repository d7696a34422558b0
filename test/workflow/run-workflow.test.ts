import { AsyncLocalStorage } from 'node:async_hooks';
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { lastValueFrom, map, toArray } from 'rxjs';
import {
  fromTask,
  InvalidTaskStateError,
  MemoryStore,
  runWorkflow,
  Task,
  TaskTimeoutError,
} from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, vi } from 'vitest';
import { assign, createMachine, fromCallback, spawnChild } from 'xstate';
import { waitOf as coreWaitOf } from '../../src/core/index.js';
import { takeUnobserved } from '../support/faults.js';
import { aborted, gate, idle, thrownBy } from '../support/turns.js';
import { stop, TestStore } from './support.js';

const fail = ({ event }) => {
  throw event.error;
};

function oneStep(body, working = {}) {
  return createMachine({
    id: 'job',
    initial: 'working',
    context: ({ input }) => ({ value: input }),
    states: {
      working: {
        invoke: {
          src: fromTask(body),
          input: ({ context }) => context.value,
          onDone: { target: 'end', actions: assign({ value: ({ event }) => event.output }) },
        },
        on: {
          leave: 'end',
          crash: { actions: fail },
          halt: { actions: ({ self }) => self.stop() },
        },
        ...working,
      },
      end: { type: 'final' },
    },
    output: ({ context }) => context.value,
  });
}

const untilCanceled = (_, { signal }) => Task.delay(Infinity, { signal });

describe('the task of a workflow', () => {
  it("has the machine's output as its result, and runs nothing inside the call", async () => {
    const entry = vi.fn();
    const { task } = runWorkflow(
      oneStep((n) => n + 1, { entry }),
      { input: 1 },
    );
    expect(entry).not.toHaveBeenCalled();
    expect([await task, task.name]).toEqual([2, 'job']);
  });

  it("faults with a step's unhandled error", async () => {
    const error = new Error('declined');
    expect(await thrownBy(runWorkflow(oneStep(() => Promise.reject(error))).task)).toBe(error);
  });

  it('faults with the error of a context factory', async () => {
    const machine = createMachine({ context: ({ input }) => ({ n: input.n }) });
    expect(await thrownBy(runWorkflow(machine).task)).toBeInstanceOf(TypeError);
  });

  it('faults with the error of an action, and stops the children that XState would leave', async () => {
    const error = new Error('bad action');
    const dispose = vi.fn();
    const entry = spawnChild(fromCallback(() => dispose));
    const workflow = runWorkflow(oneStep(untilCanceled, { entry: [entry, entry] }));
    await idle();
    const ends = [workflow.send({ type: 'crash', error }), workflow.task];
    expect(await Promise.all(ends.map(thrownBy))).toEqual([error, error]);
    expect(dispose).toHaveBeenCalledTimes(2);
  });

  it('is canceled when its actor is stopped', async () => {
    const workflow = runWorkflow(oneStep(untilCanceled));
    const sent = workflow.send({ type: 'halt' });
    await thrownBy(workflow.task);
    expect([workflow.task.status, sent.status]).toEqual(['canceled', 'canceled']);
  });

  it.each([
    ['a cancel', (workflow) => workflow.task.cancel(), 'canceled'],
    ['the final state', (workflow) => workflow.send({ type: 'leave' }), 'ranToCompletion'],
    ['an error', (workflow) => workflow.send({ type: 'crash', error: 1 }), 'faulted'],
  ])(
    "waits for a step's clean-up after %s, and holds the id until then",
    async (_, end, status) => {
      const store = new MemoryStore();
      const cleanup = gate();
      const machine = oneStep((_, context) => {
        context.defer(() => cleanup.promise);
        return untilCanceled(_, context);
      });
      const workflow = runWorkflow(machine, { id: 'a', store });
      await idle();
      end(workflow);
      await idle();
      expect(workflow.task.isCompleted).toBe(false);
      expect(await thrownBy(store.claim('a'))).toMatchObject({ reason: 'taken' });
      cleanup.open();
      await Task.whenAllSettled([workflow.task]);
      expect(workflow.task.status).toBe(status);
      await (await store.claim('a')).release();
    },
  );

  it('keeps its result when a step that was left faults, and reports that fault', async () => {
    const error = new Error('late');
    const late = (_, { signal }) => aborted(signal).then(() => Promise.reject(error));
    const workflow = runWorkflow(oneStep(late), { input: 1 });
    await idle();
    await workflow.send({ type: 'leave' });
    expect(await workflow.task).toBe(1);
    expect(await takeUnobserved()).toEqual([error]);
  });

  it.each([true, false])(
    'is canceled at once before it starts (aborted first: %s)',
    async (first) => {
      const store = { claim: vi.fn() };
      const controller = new AbortController();
      if (first) controller.abort('why');
      const workflow = runWorkflow(oneStep(vi.fn()), { id: 'a', store, signal: controller.signal });
      const sent = workflow.send({ type: 'leave' });
      controller.abort('why');
      expect([workflow.task.status, sent.status]).toEqual(['canceled', 'canceled']);
      expect(sent.error).toMatchObject({ cause: 'why' });
      expect(await lastValueFrom(workflow.snapshot$.pipe(toArray()))).toEqual([]);
      await idle();
      expect(store.claim).not.toHaveBeenCalled();
    },
  );

  it('passes a cancel to a store that is waiting for the id', async () => {
    const store = {
      claim: (_, { signal }) => aborted(signal).then(() => Promise.reject(signal.reason)),
    };
    const workflow = runWorkflow(oneStep(vi.fn()), { id: 'a', store });
    const sent = workflow.send({ type: 'leave' });
    await idle();
    await stop(workflow);
    expect([workflow.task.status, sent.status]).toEqual(['canceled', 'canceled']);
  });

  it("keeps a store's own error that comes after a cancel", async () => {
    const error = new Error('unreachable');
    const store = { claim: (_, { signal }) => aborted(signal).then(() => Promise.reject(error)) };
    const { task } = runWorkflow(oneStep(vi.fn()), { id: 'a', store });
    await idle();
    task.cancel();
    expect(await thrownBy(task)).toBe(error);
  });

  it('faults after timeoutMs, and leaves the id resumable', () =>
    withVirtualTime(async () => {
      const options = { id: 'a', store: new MemoryStore() };
      const machine = oneStep((_, { signal }) => Task.delay(50, { signal }).then(() => 'done'));
      const { task } = runWorkflow(machine, { ...options, timeoutMs: 10 });
      expect(await thrownBy(task)).toBeInstanceOf(TaskTimeoutError);
      expect(await runWorkflow(machine, options).task).toBe('done');
    }));

  it("runs steps in its creator's async context, whoever sent the event", async () => {
    const local = new AsyncLocalStorage();
    const seen = gate();
    const machine = createMachine({
      on: { go: { actions: spawnChild(fromTask(() => seen.open(local.getStore()))) } },
    });
    await using workflow = local.run('creator', () => runWorkflow(machine));
    await idle();
    local.run('sender', () => workflow.send({ type: 'go' }));
    expect(await seen.promise).toBe('creator');
  });

  it('says what it is waiting for', () =>
    withVirtualTime(async (clock) => {
      const store = new TestStore();
      const held = store.holdNextSave();
      await using workflow = runWorkflow(oneStep(untilCanceled, { after: { 50: 'end' } }), {
        id: 'a',
        store,
      });
      const waitOf = (task) => coreWaitOf(task);
      const sent = workflow.send({ type: 'ping' });
      expect(waitOf(workflow.task).text).toMatch(/its turn/);
      await clock.advance(10);
      expect(waitOf(workflow.task).text).toBe('its store to save it');
      expect(waitOf(sent).text).toBe('its workflow to save the event "ping"');
      held.open();
      await clock.advance(10);
      const { text, tasks } = waitOf(workflow.task);
      expect(text).toMatch(/^a step or the timer .* in 30 ms or an event, in state "working"$/);
      expect(tasks.map((task) => task.status)).toEqual(['running']);
    }));

  it('keeps a flat heap through a long loop of steps and timers', async () => {
    // With its compilers and its threads, V8 adds and drops hundreds of kilobytes at moments of its own.
    const flags = ['--expose-gc', '--jitless', '--no-flush-bytecode', '--single-threaded-gc'];
    const program = join(import.meta.dirname, 'heap-growth.mjs');
    const { stdout } = await promisify(execFile)(process.execPath, [...flags, program]);
    expect(Number.parseInt(stdout)).toBeLessThan(200_000);
  });
});

describe('send and snapshot$', () => {
  const log = createMachine({
    id: 'log',
    initial: 'open',
    context: { items: [] },
    states: {
      open: {
        on: {
          add: { actions: assign({ items: ({ context, event }) => [...context.items, event.n] }) },
          close: 'closed',
        },
      },
      closed: { type: 'final' },
    },
    output: ({ context }) => context.items,
  });

  it('deliver early events in order, and show each snapshot once', async () => {
    const { send, task, snapshot$ } = runWorkflow(log);
    const sizes = snapshot$.pipe(map(({ value, context }) => `${value} ${context.items.length}`));
    const seen = lastValueFrom(sizes.pipe(toArray()));
    const events = [{ type: 'add', n: 1 }, { type: 'x' }, { type: 'add', n: 2 }, { type: 'close' }];
    await Task.whenAll(events.map((event) => send(event)));
    expect(await task).toEqual([1, 2]);
    expect(await seen).toEqual(['open 0', 'open 1', 'open 2', 'closed 2']);
    expect(await lastValueFrom(sizes)).toBe('closed 2');
  });

  it('withdraw an event whose send is canceled before the machine takes it', async () => {
    const { send, task } = runWorkflow(log);
    send({ type: 'add', n: 1 }).cancel();
    send({ type: 'add', n: 2 }, { signal: AbortSignal.abort() });
    send({ type: 'close' });
    expect(await task).toEqual([]);
  });

  it('fault an event that comes too late', async () => {
    const { send, task } = runWorkflow(log);
    send({ type: 'close' });
    expect(await thrownBy(send({ type: 'add' }))).toBeInstanceOf(InvalidTaskStateError);
    await task;
    expect((await thrownBy(send({ type: 'add' }))).message).toMatch(/"log" has finished.*"add"/);
  });

  it("do not hang a step's clean-up that sends an event", async () => {
    const workflow = runWorkflow(
      oneStep((_, context) => {
        context.defer(() => workflow.send({ type: 'bye' }));
        return untilCanceled(_, context);
      }),
    );
    await idle();
    await stop(workflow);
    expect(workflow.task.status).toBe('canceled');
  });
});

it('refuses bad arguments at the call', async () => {
  const machine = createMachine({});
  const run = runWorkflow as (...args: unknown[]) => unknown;
  expect(() => run({ initial: 'a' })).toThrow(/machine must be an XState machine/);
  expect(() => run(machine, { id: 7 })).toThrow(/id must be a string, but got 7/);
  expect(() => run(machine, { id: 'a', store: './x' })).toThrow(/store must be a workflow store/);
  expect(() => run(machine, { store: new MemoryStore() })).toThrow(/a store needs an id/);
  expect(() => run(machine, { token: 1 })).toThrow(/Use signal/);
  await using workflow = runWorkflow(machine);
  expect(() => workflow.send('go' as never)).toThrow(/event must be an object with a type/);
  expect(() => workflow.send({ type: 'a' }, { timeout: 1 } as never)).toThrow(/Use timeoutMs/);
});
