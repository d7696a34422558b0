import { AsyncLocalStorage } from 'node:async_hooks';
import { fromTask, MemoryStore } from 'taskloom';
import { expect, it } from 'vitest';
import { createMachine } from 'xstate';
import { inspect } from '../inspect/support.js';
import { startTracing } from '../otel/sdk.js';
import { survivors } from '../support/memory.js';
import { gate } from '../support/turns.js';
import { collector, eventually, stepsMachine, worldOf } from './support.js';

function create() {
  const store = new MemoryStore();
  return worldOf(() => store);
}

const step = (name: string, onDone: string) => ({
  invoke: { src: fromTask(() => 0, { name }), onDone },
});
const order = createMachine({
  id: 'order',
  initial: 'reserving',
  states: {
    reserving: step('reserve', 'waiting'),
    waiting: { on: { approve: 'charging' } },
    charging: step('charge', 'cooling'),
    cooling: { after: { 5: 'shipping' } },
    shipping: step('ship', 'done'),
    done: { type: 'final' },
  },
});

it.each([0, 60_000])(
  'continues the trace of the call that started or woke a run, with idleMs %d',
  async (idleMs) => {
    const { tracer, span } = startTracing();
    const { workflows, serve, until } = create();
    const traced = (call) =>
      tracer.startActiveSpan('request', (request) =>
        call().then(() => request.spanContext().traceId),
      );
    serve({ order }, { idleMs });
    const started = await traced(() => workflows.start('order', { id: 'a' }));
    await until('a', { state: 'waiting' });
    const approved = await traced(() => workflows.send('a', { type: 'approve' }));
    await workflows.result('a');
    expect(['reserve', 'charge', 'ship'].map((name) => span(name).spanContext().traceId)).toEqual([
      started,
      approved,
      approved,
    ]);
  },
);

it('gives each run that was started without a trace one of its own', async () => {
  const { workflows, serve, until } = create();
  await Promise.all(['a', 'b'].map((id) => workflows.start('order', { id })));
  const { spans } = startTracing();
  serve({ order });
  for (const id of 'ab') await until(id, { state: 'waiting' });
  const steps = spans().filter(({ name }) => name === 'reserve');
  expect(new Set(steps.map((each) => each.spanContext().traceId)).size).toBe(2);
});

it("runs steps in the host's async context, and not in a caller's", async () => {
  const { workflows, serve } = create();
  const storage = new AsyncLocalStorage();
  storage.run('host', () => serve({ steps: stepsMachine(() => storage.getStore()) }));
  await workflows.list();
  await storage.run('caller', () => workflows.start('steps', { id: 'a' }));
  expect(await workflows.result('a')).toBe('host');
});

it('shows runs and their steps in the inspector', async () => {
  const { dump, explain } = inspect();
  const { workflows, serve } = create();
  const [began, proceed] = [gate(), gate()];
  serve({ steps: stepsMachine(() => (began.open(), proceed.promise)) });
  await workflows.start('steps', { id: 'order-17' });
  const result = workflows.result('order-17');
  await began.promise;
  expect(dump()).toMatch(/serveWorkflows[^]*steps order-17[^]*step0/);
  expect(explain(result)).toContain('the hosted workflow "order-17" to finish');
  proceed.open();
  await result;
});

it('keeps nothing of a run that has left memory', async () => {
  const { workflows, serve } = create();
  let actor: WeakRef<object>;
  serve(
    {
      collector: createMachine({
        ...collector.config,
        entry: ({ self }) => (actor = new WeakRef(self)),
      }),
    },
    { idleMs: 1 },
  );
  await workflows.start('collector', { id: 'a' });
  await eventually(async () => {
    expect(await survivors([actor])).toBe(0);
  });
});
