// An executor's tasks inside the rest of the library.
import {
  fromTask,
  LocalExecutor,
  MemoryStore,
  Pipeline,
  runWorkflow,
  Supervisor,
  type Task,
} from 'taskloom';
import { startInspector } from 'taskloom/inspect';
import { WorkerPool } from 'taskloom/node';
import { afterAll, describe, expect, it, vi } from 'vitest';
import { assign, createMachine } from 'xstate';
import { started } from '../../executors/contract.js';
import { gate, thrownBy } from '../../support/turns.js';
import * as handlers from './handlers.mjs';
import { handlersUrl, poolOf } from './support.js';

vi.mock('../../../src/node/workers/entry.js', () => import('./built-entry.js'));

const options = { size: 2, graceMs: 30_000 };

describe.each([
  ['a local', new LocalExecutor(handlers)],
  ['a thread', new WorkerPool(handlersUrl, options)],
  ['a process', new WorkerPool(handlersUrl, { ...options, isolation: 'process' })],
])('%s call', (_, executor) => {
  afterAll(() => executor.dispose?.());

  /** A body that runs a handler until it is canceled, and the call once it has started. */
  function holding() {
    const { promise, open } = gate<{ call: Task<unknown> }>();
    const body = (_, { signal }) => {
      const call = executor.run('hold', undefined, { signal });
      void started(call).then(() => open({ call }));
      return call;
    };
    return { body, whenStarted: promise };
  }

  it('is a pipeline stage, in order', async () => {
    const lengths = Array.from({ length: 50 }, (_, n) => n);
    const texts = await Pipeline.from(lengths)
      .map((n, { signal }) => executor.run('repeat', n, { signal }), { concurrency: 4 })
      .toArray();
    expect(texts.map(({ length }) => length)).toEqual(lengths);
  });

  it('has stopped by the time that a fault ends its pipeline', async () => {
    const { body, whenStarted } = holding();
    const failing = () => whenStarted.then(() => executor.run('repeat', -1));
    const pipeline = Pipeline.from([body, failing]).forEach((each, context) => each(0, context), {
      concurrency: 2,
    });
    expect((await thrownBy(pipeline)).errors).toEqual([expect.any(RangeError)]);
    expect((await whenStarted).call.isCompleted).toBe(true);
  });

  it('is restarted by fanOut, and stopped once it has lost', async () => {
    await using supervisor = await Supervisor.start({ children: [], backoff: false });
    const { body, whenStarted } = holding();
    const lengths = [-1, 2];
    const flaky = () => whenStarted.then(() => executor.run('repeat', lengths.shift()));
    const first = supervisor.fanOut([body, flaky], (each, context) => each(0, context), {
      gather: 'first',
      maxRestarts: 1,
      concurrency: 2,
    });
    expect(await first).toBe('xx');
    expect((await whenStarted).call.isCompleted).toBe(true);
  });

  it('is a workflow step, whose result is stored and whose state stops it on leaving', async () => {
    const { body, whenStarted } = holding();
    const machine = createMachine({
      initial: 'holding',
      states: {
        holding: { invoke: { src: fromTask(body) }, on: { next: 'echoing' } },
        echoing: {
          invoke: {
            src: fromTask((_, { signal }) => executor.run('echo', new Map([[1, 2n]]), { signal })),
            onDone: { target: 'done', actions: assign({ map: ({ event }) => event.output }) },
          },
        },
        done: { type: 'final' },
      },
      output: ({ context }) => context.map,
    });
    const stored = { id: 'one', store: new MemoryStore() };
    const workflow = runWorkflow(machine, stored);
    const { call } = await whenStarted;
    await workflow.send({ type: 'next' });
    expect(await workflow.task).toEqual(new Map([[1, 2n]]));
    expect(call.isCompleted).toBe(true);
    expect(await runWorkflow(machine, stored).task).toEqual(new Map([[1, 2n]]));
  });
});

it('lets the inspector follow a queued call to the handler in its way', async () => {
  using inspector = startInspector();
  const pool = poolOf({ size: 1 });
  const [first, second] = [pool.run('hold'), pool.run('echo')];
  await started(first);
  expect(inspector.explain(second)).toMatch(/a free worker thread[^]*"hold" on worker thread \d/);
});
