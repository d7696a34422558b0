// One small use of each entry point. Each is imported alone, so that one cannot hide another's failure.
import { AsyncLocalStorage } from 'node:async_hooks';
import { createRequire } from 'node:module';
import * as taskloom from 'taskloom';
import { describe, expect, it } from 'vitest';
import { createMachine } from 'xstate';
import { given, runtime } from './given.js';

const {
  LimitedScheduler,
  Pipeline,
  runWorkflow,
  serveWorkflows,
  Task,
  TaskTimeoutError,
  WorkflowClient,
} = taskloom;

const machine = createMachine({
  initial: 'waiting',
  states: { waiting: { after: { 1: 'done' } }, done: { type: 'final' } },
  output: 'finished',
});

async function expectToStoreWorkflows(store) {
  expect(await runWorkflow(machine, { id: crypto.randomUUID(), store }).task).toBe('finished');
}

async function expectToHostWorkflows(store) {
  const [id, host, client] = [
    crypto.randomUUID(),
    serveWorkflows({ machine }, { store }),
    new WorkflowClient({ store }),
  ];
  await client.start('machine', { id });
  expect(await client.result(id)).toBe('finished');
  host.cancel();
  await host;
}

const uses = {
  async '.'() {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    const storage = new AsyncLocalStorage();
    const read = () => Task.run(() => Task.delay(1).then(() => storage.getStore()), { scheduler });
    expect(await Task.whenAll(['a', 'b'].map((value) => storage.run(value, read)))).toEqual([
      'a',
      'b',
    ]);

    const doubled = Pipeline.from([1, 2, 3]).map((n) => n * 2, { concurrency: 2 });
    expect(await doubled.toArray()).toEqual([2, 4, 6]);
    const late = Task.run(({ signal }) => Task.delay(60_000, { signal }), { timeoutMs: 1 });
    expect(await late.catch((error) => error)).toBeInstanceOf(TaskTimeoutError);
    expect(await createRequire(import.meta.url)('taskloom').Task.run(() => 'required')).toBe(
      'required',
    );
  },

  async './node'({ FileStore, shutdownSignal }) {
    await expectToStoreWorkflows(new FileStore('records'));
    expect(shutdownSignal().aborted).toBe(false);
  },

  async './bullmq'({ RemoteExecutor, serve }) {
    const [queue, options] = [crypto.randomUUID(), { connection: given.redisUrl }];
    const server = serve(queue, { double: (n) => n * 2 }, options);
    await using executor = new RemoteExecutor(queue, options);
    expect(await executor.run('double', 21)).toBe(42);
    server.cancel();
    await Task.whenAllSettled([server]);
  },

  async './redis'({ RedisStore, SharedScheduler }) {
    await using store = new RedisStore({ connection: given.redisUrl });
    await expectToStoreWorkflows(store);
    const scheduler = new SharedScheduler('limit', { connection: given.redisUrl, concurrency: 1 });
    expect(await Task.run(() => scheduler.running, { scheduler })).toBe(1);
    await scheduler.dispose();
  },

  async './sqlite'({ SqliteStore }) {
    await using store = new SqliteStore({ database: 'workflows.db' });
    await expectToHostWorkflows(store);
  },

  async './postgres'({ PostgresStore }) {
    await using store = new PostgresStore({ connection: given.postgresUrl });
    await expectToHostWorkflows(store);
  },

  async './testing'({ withVirtualTime }) {
    expect(await withVirtualTime((clock) => Task.delay(3_600_000).then(clock.now))).toBe(3_600_000);
  },

  async './inspect'({ startInspector }) {
    using inspector = startInspector();
    Task.create(() => 1, { name: 'watched' });
    expect(inspector.dump()).toContain('watched');
    const { url } = await inspector.serve();
    expect(await (await fetch(url)).text()).toContain('<title>');
  },

  async './otel'({ traceTasks }) {
    const sdk = await import('@opentelemetry/sdk-trace-base');
    const exporter = new sdk.InMemorySpanExporter();
    const provider = new sdk.BasicTracerProvider({
      spanProcessors: [new sdk.SimpleSpanProcessor(exporter)],
    });
    using _tracing = traceTasks(provider.getTracer('test'));
    await Task.run(() => 1, { name: 'traced' });
    await provider.forceFlush();
    expect(exporter.getFinishedSpans().map(({ name }) => name)).toEqual(['traced']);
  },

  async './react'({ useTask }) {
    const [{ createElement }, { renderToString }] = await Promise.all([
      import('react'),
      import('react-dom/server'),
    ]);
    expect(renderToString(createElement(() => useTask(() => 1, []).status))).toBe('running');
  },

  async './browser'({ WebWorkerPool }) {
    await using pool = new WebWorkerPool(
      () => new Worker(new URL('web-worker.js', import.meta.url), { type: 'module' }),
    );
    // Node has no Web Workers, but a page that it renders may still make a pool.
    if (runtime === 'node') expect(pool.size).toBeGreaterThan(0);
    else expect(await pool.run('double', 21)).toBe(42);
  },
};

describe('the entry point', () => {
  for (const path of given.exports.filter((each) => each !== './package.json')) {
    it(path, async () => {
      expect(Object.keys(uses), 'those with a use in this file').toContain(path);
      await uses[path](await import(`taskloom${path.slice(1)}`));
    });
  }
});
