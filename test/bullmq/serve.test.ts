import { InvalidTaskStateError, LocalExecutor, Task, type HandlerContext } from 'taskloom';
import { RemoteJobError } from 'taskloom/bullmq';
import { WorkerPool } from 'taskloom/node';
import { expect, it, onTestFinished, vi } from 'vitest';
import { started } from '../executors/contract.js';
import { handlersUrl } from '../node/workers/support.js';
import { takeUnobserved } from '../support/faults.js';
import { describeWith } from '../support/programs.js';
import { aborted, thrownBy } from '../support/turns.js';
import { progressOf, reaches, useQueue, waitOf } from './queue-fixture.js';

describeWith('redis-server', 'serve', () => {
  const queue = useQueue();
  const { redis } = queue;

  it('drains on a cancel: running jobs finish, and waiting ones stay', async () => {
    const server = queue.server({ concurrency: 2 });
    expect(waitOf(server)).toBe('Redis to answer, to serve queue "jobs"');
    const caller = queue.caller();
    const tasks = [1, 2, 3].map((n) => caller.run('hold', n));
    await Promise.all([started(tasks[0]), started(tasks[1])]);
    expect(waitOf(server)).toBe(
      'a cancel, and serves queue "jobs" until then (2 of at most 2 running)',
    );
    server.cancel();
    await Task.delay(50);
    expect(waitOf(server)).toBe('the last jobs of queue "jobs" to finish (2 of at most 2 running)');
    queue.release();
    await server;
    expect(await queue.bullQueue().getJobCounts('completed', 'active', 'prioritized')).toEqual({
      completed: 2,
      active: 0,
      prioritized: 1,
    });
    queue.server();
    expect(await Task.whenAll(tasks)).toEqual([1, 2, 3]);
  });

  it('takes no new job into a free slot while it drains', async () => {
    const server = queue.server();
    const caller = queue.caller();
    await started(caller.run('hold', 'first'));
    server.cancel();
    await Task.yield();
    await reaches(caller.run('echo', 'late'), 'waitingToRun');
    await Task.delay(100);
    queue.release();
    await server;
    expect(queue.calls).toEqual(['first']);
  });

  it('strands no job and runs none twice, however often servers stop under load', async () => {
    const caller = queue.caller();
    const tasks = Array.from({ length: 1500 }, (_, n) => caller.run('echo', n));
    const bullQueue = queue.bullQueue();
    for (let round = 0; round < 10; round++) {
      const server = queue.server();
      await Task.delay(round * 4);
      server.cancel();
      await server;
      expect(await bullQueue.getActiveCount()).toBe(0);
    }
    queue.server();
    await Task.whenAll(tasks);
    expect(queue.calls.length).toBe(1500);
  });

  it('stops by its signal, even one that has already aborted', async () => {
    const controller = new AbortController();
    const server = queue.server({ signal: controller.signal, name: 'mine' });
    await reaches(server, 'running');
    controller.abort();
    await Task.whenAll([server, queue.server({ signal: controller.signal })]);
    expect(server.name).toBe('mine');
  });

  it('starts no more jobs in a window than the rate allows, over all servers', async () => {
    const caller = queue.caller();
    const tasks = [1, 2, 3, 4, 5].map((n) => caller.run('echo', n));
    const rate = { limit: 3, intervalMs: 600_000 };
    queue.server({ rate });
    queue.server({ rate });
    await Task.whenN(3, tasks);
    await Task.delay(200);
    expect(queue.calls.length).toBe(3);
  });

  it('serves a handler named run, and an executor', async () => {
    queue.server({}, { run: (input: number) => input + 1 }, 'module');
    queue.server({}, new LocalExecutor(queue.handlers), 'executor');
    expect(await queue.caller<{ run(n: number): number }>({}, 'module').run('run', 1)).toBe(2);
    expect(await queue.caller({}, 'executor').run('echo', 3)).toBe(3);
  });

  it('serves an executor that is a plain object', async () => {
    const local = new LocalExecutor(queue.handlers);
    queue.server({}, { run: (name, input, options) => local.run(name, [input], options) });
    expect(await queue.caller().run('echo', 3)).toEqual([3]);
  });

  it('throws at the call for an object that can have no handlers', () => {
    class Service {
      echo() {}
    }
    for (const wrong of [handlersUrl, new Map(), [() => 1], new Service()]) {
      expect(() => queue.server({}, wrong)).toThrow(/serve: handlers must be .* of its own/);
      expect(() => new LocalExecutor(wrong)).toThrow(TypeError);
    }
  });

  it('faults if its pool has been disposed, and leaves the jobs to other servers', async () => {
    const pool = new WorkerPool(handlersUrl, { size: 2 });
    await pool.dispose();
    const caller = queue.caller();
    const tasks = [1, 2, 3].map((n) => caller.run('echo', n));
    const lockMs = 600_000;
    expect(await thrownBy(queue.server({ lockMs }, pool))).toBeInstanceOf(InvalidTaskStateError);
    queue.server({ lockMs });
    expect(await Task.whenAll(tasks)).toEqual([1, 2, 3]);
  });

  it('in front of a pool, keeps the lock of a busy loop, and kills it on a cancel', async () => {
    const pool = redis.own(new WorkerPool(handlersUrl, { size: 1, graceMs: 10 }));
    const server = queue.server({ lockMs: 1500 }, pool);
    const caller = queue.caller<Record<string, (input?: unknown) => unknown>>();
    const task = caller.run('spin', undefined, { id: 'a' });
    await started(task);
    expect(waitOf(server)).toContain('1 of at most 1 running');
    await Task.delay(2000);
    task.cancel();
    expect((await thrownBy(task)).name).toBe('TaskCanceledError');
    expect((await queue.bullQueue().getJob('a')).attemptsStarted).toBe(1);
    expect((await thrownBy(caller.run('exit', 3))).name).toBe('WorkerExitError');
    expect(await caller.run('echo', 1)).toBe(1);
  });

  it('stops at any moment of its start, and leaves no connection open', async () => {
    for (let turns = 0; turns < 25; turns++) {
      const server = queue.server();
      for (let turn = 0; turn < turns; turn++) await Task.yield();
      server.cancel();
      await server;
    }
    await vi.waitUntil(
      async () => /connected_clients:1\s/.test(await redis.outside.info()),
      30_000,
    );
  });

  it('removes results that are older than keepResultsMs', async () => {
    queue.server({ keepResultsMs: 1000 });
    const caller = queue.caller();
    await caller.run('echo', 'old', { id: 'a' });
    await Task.delay(1050);
    await caller.run('echo', 'new');
    expect((await thrownBy(caller.attach('a'))).reason).toBe('missing');
    expect(await caller.run('echo', 'again', { id: 'a' })).toBe('again');
  });

  it('remembers a cancel for as long as a result', async () => {
    queue.server({ keepResultsMs: 86_400_000 });
    const task = queue.caller().run('hold', 1, { id: 'a' });
    await started(task);
    task.cancel();
    await thrownBy(task);
    expect(await redis.outside.pttl('bull:jobs:a:canceled')).toBeGreaterThan(86_000_000);
  });

  it.each([
    ['BullMQ', () => queue.bullQueue().remove('a')],
    ['DEL', () => redis.outside.del('bull:jobs:a')],
  ])('faults the task of a waiting job that %s deletes', async (_, remove) => {
    const task = queue.caller().run('echo', 'never', { id: 'a' });
    await reaches(task, 'waitingToRun');
    await remove();
    expect(await thrownBy(task)).toMatchObject({ name: 'RemoteJobError', reason: 'missing' });
    queue.server();
    await queue.caller().run('echo', 'next');
    expect(queue.calls).toEqual(['next']);
  });

  it('faults the task of a running job that is deleted, and aborts its signal', async () => {
    queue.server({ lockMs: 2000 });
    const task = queue.caller().run('hold', 1, { id: 'ä:€' });
    await started(task);
    await queue.bullQueue().obliterate({ force: true });
    expect(await thrownBy(task)).toBeInstanceOf(RemoteJobError);
    await vi.waitUntil(() => queue.reasons.length === 1, 30_000);
    expect(queue.reasons[0]).toMatchObject({ id: 'ä:€', reason: 'missing' });
  });

  it('aborts a handler whose lock is lost, drops what it returns, and runs the job again', async () => {
    const reasons: unknown[] = [];
    async function work(_: unknown, { signal, report }: HandlerContext) {
      report(`run ${reasons.length + 1}`);
      if (reasons.length > 0) return 'whole';
      await aborted(signal);
      reasons.push(signal.reason);
      report('from a server that lost the job');
      return 'partial';
    }
    queue.server({ lockMs: 2000, concurrency: 1 }, { work });
    const task = queue.caller<{ work: typeof work }>().run('work', 1, { id: 'a' });
    const progress = progressOf(task);
    await started(task);
    await redis.outside.del('bull:jobs:a:lock');
    expect([await task, await progress]).toEqual(['whole', ['run 1', 'run 2']]);
    expect(reasons).toMatchObject([{ name: 'RemoteJobError', reason: 'lockLost' }]);
  });

  it('faults a job that has lost its server more than maxRestarts times', async () => {
    queue.server({ lockMs: 1000, maxRestarts: 0 });
    const task = queue.caller().run('hold', 1, { id: 'a' });
    await started(task);
    await redis.outside.del('bull:jobs:a:lock');
    expect(await thrownBy(task)).toMatchObject({ name: 'RemoteJobError', reason: 'abandoned' });
    expect(queue.calls).toEqual([1]);
  });

  it('keeps the lock of a job that outlasts lockMs', async () => {
    queue.server({ lockMs: 1200 });
    const task = queue.caller().run('hold', 1);
    await started(task);
    await Task.delay(1800);
    queue.release();
    expect([await task, queue.calls]).toEqual([1, [1]]);
  });

  it('faults the jobs that a full Redis refuses, and works again once there is room', async () => {
    const caller = queue.caller();
    const held = caller.run('echo', 'held');
    await reaches(held, 'waitingToRun');
    onTestFinished(async () => void (await redis.outside.config('SET', 'maxmemory', 0)));
    await redis.outside.config('SET', 'maxmemory', 1);
    const error = await thrownBy(caller.run('echo', 'refused'));
    expect(error).toMatchObject({ reason: 'refused', message: expect.stringContaining('OOM') });
    queue.server();
    const reported: Error[] = [];
    await vi.waitUntil(async () => reported.push(...(await takeUnobserved())) > 1, 30_000);
    await redis.outside.config('SET', 'maxmemory', 0);
    expect(await held).toBe('held');
    reported.push(...(await takeUnobserved()));
    for (const { message } of reported) expect(message).toMatch(/Redis refused a command.*OOM/);
  });

  it.each([
    [{ concurrency: 0 }, /concurrency must be a whole number/],
    [{ lockMs: 5 }, /lockMs must be/],
    [{ keepResultsMs: 5 }, /keepResultsMs must be/],
    [{ rate: { limit: 5 } }, /rate.intervalMs must be/],
    [{ rate: [{ limit: 5, intervalMs: 5 }] }, /rate must be one/],
    [{ lock: 5 }, /unknown option "lock".*Use lockMs/],
  ])('throws at the call for %o', (options, message) => {
    expect(() => queue.server(options as never)).toThrow(message);
  });

  it('throws at the call for handlers that are still being imported', () => {
    expect(() => queue.server({}, Promise.resolve({}))).toThrow(/handlers must be/);
  });
});
