import { QueueKeys } from 'bullmq';
import { InvalidTaskStateError, Task, TaskCanceledError, type HandlerContext } from 'taskloom';
import { RemoteJobError } from 'taskloom/bullmq';
import { expect, it, vi } from 'vitest';
import { started } from '../executors/contract.js';
import { startTracing } from '../otel/sdk.js';
import { survivors } from '../support/memory.js';
import { describeWith } from '../support/programs.js';
import { thrownBy } from '../support/turns.js';
import { progressOf, reaches, useQueue, waitOf } from './queue-fixture.js';

const upTo = (last: number) => Array.from({ length: last }, (_, index) => index + 1);

describeWith('redis-server', 'RemoteExecutor', () => {
  const queue = useQueue();
  const { redis } = queue;

  it('says at each status what the task waits for', async () => {
    const task = queue.caller().run('hold', 1, { id: 'a' });
    const seen = () => [task.status, waitOf(task)];
    expect(seen()).toEqual(['waitingForActivation', 'Redis to take job "a" of queue "jobs"']);
    await reaches(task, 'waitingToRun');
    expect(await redis.outside.exists('bull:jobs:a')).toBe(1);
    expect(seen()).toEqual(['waitingToRun', 'a server to pick up job "a" of queue "jobs"']);
    queue.server();
    await started(task);
    expect(seen()).toEqual(['running', 'a server to finish job "a" of queue "jobs"']);
    queue.release();
    expect(await task).toBe(1);
  });

  it('runs higher priorities first, and ties in order of arrival', async () => {
    const caller = queue.caller();
    const priorities = [0, -1_000_000, 5, undefined, -1, 1_000_000, 5];
    const tasks = priorities.map((priority, index) => caller.run('echo', index, { priority }));
    await reaches(tasks.at(-1), 'waitingToRun');
    queue.server({ concurrency: 1 });
    await Task.whenAll(tasks);
    expect(queue.calls).toEqual([5, 2, 6, 0, 3, 4, 1]);
  });

  it('enqueues an id once, and gives its result to every run and attach', async () => {
    const [one, other] = [queue.caller(), queue.caller()];
    const first = one.run('echo', 'first', { id: 'a' });
    const twin = one.run('echo', 'second', { id: 'a' });
    await reaches(first, 'waitingToRun');
    const early = [other.run('echo', 'third', { id: 'a' }), other.attach('a')];
    queue.server();
    expect(await Task.whenAll([first, twin, ...early])).toEqual(Array(4).fill('first'));
    expect(await other.run('echo', 'fourth', { id: 'a' })).toBe('first');
    expect(await queue.caller().attach('a')).toBe('first');
    expect(queue.calls).toEqual(['first']);
  });

  it('shows an attached task the status and progress of a running job', async () => {
    queue.server();
    await started(queue.caller().run('hold', 1, { id: 'a' }));
    const attached = queue.caller().attach('a', { state: 7 });
    expect(waitOf(attached)).toBe('Redis to find job "a" of queue "jobs"');
    expect(await started(attached)).toBe('started');
    expect(attached).toMatchObject({ status: 'running', name: 'job "a"', state: 7 });
  });

  it('faults an attach to an id that Redis does not have', async () => {
    const error = await thrownBy(queue.caller().attach('nobody'));
    expect(error).toBeInstanceOf(RemoteJobError);
    expect(error).toMatchObject({ id: 'nobody', reason: 'missing' });
  });

  it('attaches to a job that it is still adding, and can cancel it', async () => {
    const caller = queue.caller();
    const doomed = caller.run('echo', 1, { id: 'doomed' });
    caller.attach('doomed').cancel();
    const tasks = [caller.run('echo', 2, { id: 'a' }), caller.attach('a')];
    const unsent = caller.run('echo', 3, { id: 'unsent' });
    const orphan = thrownBy(caller.attach('unsent'));
    unsent.cancel();
    expect(await orphan).toMatchObject({ reason: 'missing' });
    await reaches(doomed, 'canceled');
    queue.server();
    expect(await Task.whenAll(tasks)).toEqual([2, 2]);
  });

  it('leaves the job alone when an attach begins with an aborted signal', () => {
    expect(queue.caller().attach('a', { signal: AbortSignal.abort() }).status).toBe('canceled');
  });

  it('keeps any text apart as an id, the names of the queue keys included', async () => {
    const ids = [
      ...Object.keys(new QueueKeys().getKeys('jobs')),
      ...['0', '0:1', '1', '-1', '%31', '%', 'a', 'a:lock', 'a:b:c', 'a b\r\n', '*', '{a}'],
      ...['__proto__', '\ud800', '\ud801', '😀', 'x'.repeat(1000)],
    ];
    queue.server();
    const caller = queue.caller();
    expect(await Task.whenAll(ids.map((id) => caller.run('echo', id, { id })))).toEqual(ids);
    expect(await Task.whenAll(ids.map((id) => caller.attach(id)))).toEqual(ids);
  });

  it('keeps any text apart as the name of a queue', async () => {
    const names = ['', 'a', 'a:b', 'a%3Ab', 'a b', '\ud800', '\ud801'];
    for (const name of names) queue.server({}, { where: () => name }, name);
    const tasks = names.map((name) => queue.caller<{ where(): string }>({}, name).run('where'));
    expect(await Task.whenAll(tasks)).toEqual(names);
  });

  it('delivers every result and report when the stream of events loses them', async () => {
    await redis.outside.hset('bull:jobs:meta', 'opts.maxLenEvents', 0);
    queue.server({ concurrency: 100 });
    const caller = queue.caller();
    const tasks = upTo(600).map(() => caller.run('count', 3));
    expect(await Promise.all(tasks.map(progressOf))).toEqual(Array(600).fill([1, 2, 3]));
    expect(await Task.whenAll(tasks)).toEqual(Array(600).fill(3));
  });

  it('delivers every result of a burst that overflows the stream of events', async () => {
    queue.server({ concurrency: 200 });
    const caller = queue.caller();
    const inputs = upTo(6000);
    expect(await Task.whenAll(inputs.map((n) => caller.run('echo', n)))).toEqual(inputs);
    expect(queue.calls.length).toBe(6000);
  });

  it('delivers 10,000 reports of one turn, and the latest of any more, in order', async () => {
    queue.server();
    const caller = queue.caller();
    expect(await progressOf(caller.run('count', 10_000))).toEqual(upTo(10_000));
    const reports = await progressOf(caller.run('count', 25_000));
    expect(reports.filter((done) => done > 1)).toEqual(upTo(25_000).slice(-10_000));
  });

  it.each(['input', 'output', 'progress', 'An error'])(
    'faults only the task whose %s is past the limit',
    async (part) => {
      const big = 'é'.repeat(600);
      async function make(wanted: string, { report, signal }: HandlerContext) {
        if (wanted === 'An error') throw new Error(big.repeat(100));
        if (wanted === 'progress') for (const each of [big, 'later']) report(each);
        return wanted === 'output' && !signal.aborted ? big : 'small';
      }
      queue.server({ maxPayloadBytes: 1000 }, { make });
      const caller = queue.caller<{ make: typeof make }>({ maxPayloadBytes: 1000 });
      const error = await thrownBy(caller.run('make', part === 'input' ? big : part));
      expect(error).toBeInstanceOf(RangeError);
      expect(error.message).toMatch(
        new RegExp(`^${part} takes \\d+ bytes, but maxPayloadBytes is 1000`),
      );
      expect(await caller.run('make', 'nothing')).toBe('small');
    },
  );

  it('carries megabytes, and refuses more than 8 MiB by default', async () => {
    queue.server();
    const caller = queue.caller();
    const text = 'x'.repeat(4_100_000);
    const copies = await Task.whenAll([caller.run('echo', text), caller.run('echo', text)]);
    expect(copies.every((copy) => copy === text)).toBe(true);
    expect((await thrownBy(caller.run('echo', text.repeat(3)))).message).toContain('is 8388608');
  });

  it("runs a handler inside its caller's trace", async () => {
    const { tracer, span, spans } = startTracing();
    const query = () => tracer.startSpan('query').end();
    queue.server({}, { query });
    const caller = queue.caller<{ query: typeof query }>();
    await tracer.startActiveSpan('request', (request) =>
      caller.run('query', undefined, { name: 'call' }).finally(() => request.end()),
    );
    const parentOf = ({ parentSpanContext }) =>
      spans().find((each) => each.spanContext().spanId === parentSpanContext?.spanId);
    const lineage = [];
    for (let each = span('query'); each; each = parentOf(each)) lineage.push(each.name);
    expect(lineage).toEqual(['query', 'call', 'call', 'request']);
  });

  it('keeps no settled task', async () => {
    queue.server();
    const caller = queue.caller();
    async function runSome() {
      const tasks = upTo(50).map((n) => caller.run('count', n % 2));
      await Task.whenAll(tasks);
      return tasks.map((task) => new WeakRef(task));
    }
    expect(await survivors(await runSome())).toBe(0);
  });

  it('when disposed, cancels jobs without an id and leaves the others to go on', async () => {
    queue.server({ concurrency: 1 });
    const caller = queue.caller();
    const running = caller.run('hold', 'running');
    const waiting = caller.run('echo', 'waiting');
    await started(running);
    const unsent = caller.run('echo', 'kept', { id: 'a' });
    await caller.dispose();
    expect([running, waiting, unsent].map((task) => task.status)).toEqual(
      Array(3).fill('canceled'),
    );
    expect(await queue.caller().attach('a')).toBe('kept');
    expect(queue.calls).toEqual(['running', 'kept']);
    expect(await thrownBy(caller.run('echo', 1))).toBeInstanceOf(InvalidTaskStateError);
    expect(await thrownBy(caller.attach('a'))).toBeInstanceOf(InvalidTaskStateError);
  });

  it('when disposed, stops waiting for a handler that ignores its cancel', async () => {
    queue.server();
    const caller = queue.caller();
    const task = caller.run('ignoreCancel', 1);
    await started(task);
    await caller.dispose();
    expect(await thrownBy(task)).toBeInstanceOf(TaskCanceledError);
  });

  it('leaves no connection open, and the client that it was given as it was', async () => {
    const clients = async () =>
      String(await redis.outside.client('LIST'))
        .trim()
        .split('\n').length;
    const server = queue.server({ connection: redis.outside });
    const caller = queue.caller({ connection: redis.outside });
    await caller.run('echo', 1);
    expect(await clients()).toBeGreaterThan(1);
    server.cancel();
    await Task.whenAll([server, caller.dispose()]);
    await vi.waitUntil(async () => (await clients()) === 1, 30_000);
  });

  it('throws at the call for a bad id, priority or option', () => {
    const caller = queue.caller();
    expect(() => caller.run('echo', 1, { id: 5 as never })).toThrow(/id must be a string/);
    expect(() => caller.run('echo', 1, { priority: 0.5 })).toThrow(RangeError);
    expect(() => caller.run('echo', 1, { priority: 1_000_001 })).toThrow(RangeError);
    expect(() => caller.attach(5 as never)).toThrow(/id must be a string/);
    expect(() => caller.attach('a', { timeoutMs: 5 } as never)).toThrow(/use task\.wait/);
    expect(() => queue.caller({}, 5 as never)).toThrow(/queueName must be a string/);
  });
});
