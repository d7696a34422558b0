import assert from 'node:assert/strict';

async function workload(size, watch) {
  const { Task } = await import('taskloom');
  const check = await watch();
  return {
    run() {
      const tasks = [];
      for (let i = 0; i < size; i++) tasks.push(Task.run(async () => i));
      return Task.whenAll(tasks);
    },
    check(results) {
      assert.ok(results.length === size && results.every((n, i) => n === i));
      check?.();
    },
  };
}

async function startInspector(options) {
  return (await import('taskloom/inspect')).startInspector(options);
}

export default {
  title: 'Task.run, then whenAll, watched and not',
  size: 100_000,
  cases: {
    'no inspector': (size) => workload(size, () => undefined),
    'stopped inspector': (size) =>
      workload(size, async () => {
        const { Task } = await import('taskloom');
        const inspector = await startInspector();
        await Task.run(() => undefined);
        inspector.stop();
      }),
    'running inspector': (size) =>
      workload(size, async () => {
        const inspector = await startInspector();
        return () => assert.match(inspector.snapshot().history[0].site, /inspector\.js:\d+/);
      }),
    'without creation sites': (size) =>
      workload(size, async () => {
        const inspector = await startInspector({ creationSites: false });
        return () => assert.ok(inspector.snapshot().history.length > 0);
      }),
    'traceTasks, no exporter': (size) =>
      workload(size, async () => {
        const { traceTasks } = await import('taskloom/otel');
        const { context } = await import('@opentelemetry/api');
        const { AsyncLocalStorageContextManager } =
          await import('@opentelemetry/context-async-hooks');
        const { BasicTracerProvider, NoopSpanProcessor } =
          await import('@opentelemetry/sdk-trace-base');
        let ended = 0;
        const counter = Object.assign(new NoopSpanProcessor(), { onEnd: () => ended++ });
        context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
        traceTasks(new BasicTracerProvider({ spanProcessors: [counter] }).getTracer('bench'));
        return () => assert.ok(ended > 0 && ended % (size + 1) === 0);
      }),
  },
};
