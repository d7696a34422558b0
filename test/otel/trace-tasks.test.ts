import { context, SpanStatusCode } from '@opentelemetry/api';
import { NoopSpanProcessor } from '@opentelemetry/sdk-trace-base';
import {
  LimitedScheduler,
  Pipeline,
  Supervisor,
  Task,
  withRetry,
  type TaskContext,
} from 'taskloom';
import { traceTasks } from 'taskloom/otel';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { survivors } from '../support/memory.js';
import { gate, idle } from '../support/turns.js';
import { startTracing } from './sdk.js';

const nothing = () => {};
const processor = (methods: object) => Object.assign(new NoopSpanProcessor(), methods);

describe('traceTasks', () => {
  it('refuses what is not a tracer', () => {
    expect(() => traceTasks({} as never)).toThrow(/tracer must be an OpenTelemetry Tracer/);
  });

  it("nests tasks and the user's spans in each other, across awaits and in clean-ups", async () => {
    const { tracer, parents, spans } = startTracing();
    const body = async ({ spawn, defer }: TaskContext) => {
      defer(() => tracer.startSpan('clean-up').end());
      await Task.delay(1, { name: 'delay' });
      spawn(() => tracer.startSpan('query').end(), { name: 'child' });
      await Task.run(nothing, { name: 'detached' }).continueWith(nothing, { name: 'next' });
      tracer.startActiveSpan('phase', (phase) => {
        spawn(nothing, { name: 'in phase' });
        phase.end();
      });
    };
    await tracer.startActiveSpan('request', (request) =>
      Task.run(body, { name: 'job' }).finally(() => request.end()),
    );
    expect(parents()).toEqual({
      request: undefined,
      job: 'request',
      'clean-up': 'job',
      delay: 'job',
      child: 'job',
      query: 'child',
      detached: 'job',
      next: 'job',
      phase: 'job',
      'in phase': 'phase',
    });
    expect(new Set(spans().map((span) => span.spanContext().traceId)).size).toBe(1);
  });

  it('puts a child under its parent, whoever calls spawn', async () => {
    const { parents } = startTracing();
    const [lent, done] = [gate<TaskContext['spawn']>(), gate()];
    const owner = Task.run(({ spawn }) => (lent.open(spawn), done.promise), { name: 'owner' });
    await Task.run(async () => await (await lent.promise)(nothing, { name: 'child' }), {
      name: 'borrower',
    });
    done.open();
    await owner;
    expect(parents().child).toBe('owner');
  });

  it('puts a child under its parent with no context manager', async () => {
    const { parents } = startTracing();
    context.disable();
    await Task.run(({ spawn }) => spawn(nothing, { name: 'child' }), { name: 'parent' });
    expect(parents().child).toBe('parent');
  });

  it("puts a retry's attempts, a pipeline's items and supervised children under their owners", async () => {
    const { spans, parents } = startTracing();
    let attempts = 0;
    const flaky = () => (++attempts < 3 ? Promise.reject(new Error('busy')) : undefined);
    const retry = withRetry(flaky, { attempts: 3, name: 'call' });
    await retry;
    await Pipeline.from([1], { name: 'import' }).map(nothing).toArray();
    const supervisor = await Supervisor.start({
      name: 'app',
      children: [{ name: 'actor', receive: nothing }],
    });
    await supervisor.stop();

    const outer = spans().find(({ attributes }) => attributes['taskloom.task.id'] === retry.id);
    const below = spans().filter(
      (each) => each.parentSpanContext?.spanId === outer.spanContext().spanId,
    );
    expect(below.filter(({ name }) => name === 'call')).toHaveLength(3);
    expect(parents()).toMatchObject({ map: 'import', actor: 'app' });
  });

  it('keeps the traces of tasks that share a queue apart, and gives their time in it', () =>
    withVirtualTime(async (clock) => {
      const { tracer, span, parents } = startTracing();
      const scheduler = new LimitedScheduler({ concurrency: 1 });
      const start = (name: string) =>
        Task.run(() => clock.advance(100).then(() => tracer.startSpan(`in ${name}`).end()), {
          name,
          scheduler,
        });
      const [a, b, c] = ['a', 'b', 'c'].map(start);
      await clock.advance(150);
      c.cancel();
      await Promise.all([a, b]);
      const queued = (name: string) => span(name).attributes['taskloom.task.queue_ms'];
      expect(['a', 'b', 'c'].map(queued)).toEqual([0, 100, 150]);
      expect(parents()).toEqual({ 'in a': 'a', 'in b': 'b' });
      expect(span('b').events.map(({ name }) => name)).toEqual(['started']);
    }));

  it('records each outcome, and a cancel is not an error', async () => {
    const { span } = startTracing();
    const good = Task.run(nothing);
    const bad = Task.run(() => Promise.reject(new RangeError('too far')), { name: 'bad' });
    const odd = Task.run(() => Promise.reject(null), { name: 'odd' });
    Task.run(nothing, { name: 'dropped' }).cancel();
    await Promise.allSettled([good, bad, odd]);
    expect(span('task')).toMatchObject({
      attributes: { 'taskloom.task.id': good.id, 'taskloom.task.outcome': 'ranToCompletion' },
      status: { code: SpanStatusCode.UNSET },
    });
    expect(span('bad')).toMatchObject({
      attributes: { 'taskloom.task.outcome': 'faulted' },
      status: { code: SpanStatusCode.ERROR, message: 'RangeError: too far' },
      events: [{}, { name: 'exception', attributes: { 'exception.type': 'RangeError' } }],
    });
    expect(span('odd').status).toEqual({ code: SpanStatusCode.ERROR, message: 'null' });
    expect(span('dropped')).toMatchObject({
      attributes: { 'taskloom.task.outcome': 'canceled' },
      status: { code: SpanStatusCode.UNSET },
      events: [{ name: 'cancel requested' }],
    });
  });

  it('records a thrown value that cannot be read', async () => {
    const { span } = startTracing();
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    await Task.run(() => Promise.reject(proxy), { name: 'odd' }).catch(nothing);
    expect(span('odd')).toMatchObject({
      status: { code: SpanStatusCode.ERROR },
      events: [{ name: 'started' }, { name: 'exception' }],
    });
  });

  it('observes no fault, and keeps no task', async () => {
    const { spans } = startTracing();
    const error = new Error('lost');
    Task.run(() => Promise.reject(error));
    const reference = new WeakRef(Task.run(nothing));
    expect(await takeUnobserved()).toEqual([error]);
    expect(await survivors([reference])).toBe(0);
    expect(spans()).toHaveLength(2);
  });

  it('starts no span after stop, and still ends those that are open', async () => {
    const { tracing, spans } = startTracing();
    const before = Task.run(({ spawn }) => spawn(nothing, { name: 'after' }), { name: 'before' });
    tracing[Symbol.dispose]();
    await before;
    expect(spans().map(({ name }) => name)).toEqual(['before']);
  });

  it.each(['onStart', 'onEnd'])(
    'leaves a task unharmed if a processor throws in %s',
    async (at) => {
      startTracing(processor({ [at]: () => JSON.parse('{') }));
      expect(await Task.run(() => 7)).toBe(7);
    },
  );

  it("gives no span to a processor's own tasks, which would never end", async () => {
    const { spans } = startTracing(processor({ onEnd: () => Task.run(nothing) }));
    await Task.run(nothing);
    await idle();
    expect(spans()).toHaveLength(1);
  });
});
