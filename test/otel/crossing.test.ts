import { context, propagation, trace } from '@opentelemetry/api';
import { W3CBaggagePropagator } from '@opentelemetry/core';
import { LocalExecutor, Task } from 'taskloom';
import { RemoteExecutor, serve } from 'taskloom/bullmq';
import { WorkerPool } from 'taskloom/node';
import { describe, expect, it, onTestFinished } from 'vitest';
import { withinTrace } from '../../src/executors/index.js';
import { describeWith } from '../support/programs.js';
import { TestRedis } from '../support/redis.js';
import type * as handlers from './handlers.js';
import { startTracing } from './sdk.js';

describe('a trace', () => {
  it('reaches a local handler', async () => {
    const { tracer, parents } = startTracing();
    const executor = new LocalExecutor({ work: () => tracer.startSpan('query').end() });
    await executor.run('work', undefined, { name: 'call' });
    expect(parents().query).toBe('call');
  });

  it.each(['thread', 'process'] as const)(
    'crosses to a worker %s, call by call',
    async (isolation) => {
      const { span } = startTracing();
      const module = new URL('./handlers.js', import.meta.url);
      await using pool = new WorkerPool<typeof handlers>(module, { size: 1, isolation });
      const calls = ['first', 'second'].map((name) => pool.run('work', undefined, { name }));
      for (const call of calls) {
        const parents = await call;
        const { traceId, spanId } = span(call.name).spanContext();
        const caller = { traceId, spanId, traceFlags: 1, isRemote: true };
        expect(parents).toEqual([caller, caller]);
      }
    },
  );

  it.each(['{', 'null', '{"traceparent":7}', '{"traceparent":"00-short"}'])(
    'is dropped, and the handler still runs, if the carrier is %s',
    (carrier) => {
      const { tracer } = startTracing();
      const seen = tracer.startActiveSpan('unrelated', () =>
        withinTrace(carrier, () => ({ span: trace.getActiveSpan() })),
      );
      expect(seen).toEqual({ span: undefined });
    },
  );
});

describeWith('redis-server', 'a trace, through Redis', () => {
  it('reaches a remote handler, with what the propagator adds', async () => {
    const redis = await TestRedis.start();
    onTestFinished(() => redis.dispose());
    const { tracer, span, spans } = startTracing();
    propagation.setGlobalPropagator(new W3CBaggagePropagator());
    onTestFinished(() => propagation.disable());
    const remote = {
      work() {
        tracer.startSpan('query').end();
        return propagation.getActiveBaggage().getEntry('tenant').value;
      },
    };
    const connection = { host: redis.host, port: redis.port };
    await using _server = serve('traced', remote, { connection });
    await using executor = new RemoteExecutor<typeof remote>('traced', { connection });
    const baggage = propagation.createBaggage({ tenant: { value: 'acme' } });
    const tenant = await context.with(propagation.setBaggage(context.active(), baggage), () =>
      Task.run(() => executor.run('work', undefined, { name: 'job' }), { name: 'request' }),
    );

    const ancestors = [];
    for (let at = span('query'); at !== undefined;) {
      ancestors.push([at.name, at.parentSpanContext?.isRemote === true]);
      const parentId = at.parentSpanContext?.spanId;
      at = spans().find((each) => each.spanContext().spanId === parentId);
    }
    expect(tenant).toBe('acme');
    expect(ancestors).toEqual([
      ['query', false],
      ['job', true],
      ['job', false],
      ['request', false],
    ]);
  });
});
