import { context, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import { LimitedScheduler, Task } from 'taskloom';
import { traceTasks } from 'taskloom/otel';
import { expect, it, onTestFinished } from 'vitest';
import { describeWith } from '../support/programs.js';
import { useQueue } from './queue-fixture.js';

describeWith('redis-server', 'A server that traces', () => {
  const queue = useQueue();
  const handlers = { traceId: () => trace.getActiveSpan().spanContext().traceId };

  it.each([false, true])(
    'gives each untraced job a trace of its own (scheduler: %s)',
    async (isLimited) => {
      const caller = queue.caller<typeof handlers>();
      const tasks = [1, 2, 3].map(() => caller.run('traceId'));
      context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
      onTestFinished(() => context.disable());
      using _tracing = traceTasks(new BasicTracerProvider().getTracer('server'));
      const scheduler = isLimited ? new LimitedScheduler({ concurrency: 1 }) : undefined;
      queue.server({ scheduler }, handlers);
      expect(new Set(await Task.whenAll(tasks)).size).toBe(3);
    },
  );
});
