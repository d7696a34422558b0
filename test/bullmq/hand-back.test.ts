import { exec, execSync } from 'node:child_process';
import { promisify } from 'node:util';
import {
  CancellationSource,
  LimitedScheduler,
  LocalExecutor,
  Task,
  TaskSchedulerError,
} from 'taskloom';
import { WorkerPool } from 'taskloom/node';
import { SharedScheduler } from 'taskloom/redis';
import { describe, expect, it } from 'vitest';
import { started } from '../executors/contract.js';
import { takeUnobserved } from '../support/faults.js';
import { describeWith } from '../support/programs.js';
import { TestProxy } from '../support/redis-topologies.js';
import { until } from '../support/redis.js';
import { thrownBy } from '../support/turns.js';
import { reaches, useQueue } from './queue-fixture.js';

describeWith('redis-server', 'A server', () => {
  const queue = useQueue();
  const { redis } = queue;
  type Any = Record<string, (input?: unknown) => unknown>;
  const lockMs = 600_000;

  describe('in a service that is being stopped', () => {
    const inPool = () =>
      redis.own(
        new WorkerPool(new URL('programs/handlers.js', import.meta.url), {
          isolation: 'process',
          size: 1,
        }),
      );

    it('runs a job again whose worker got SIGTERM, up to maxRestarts times', async () => {
      queue.server({ lockMs, maxRestarts: 1 }, inPool());
      const task = queue.caller<Any>().run('reportPidAndWait');
      let kills = 0;
      task.progress$.subscribe((pid) => (kills++, process.kill(pid as number, 'SIGTERM')));
      expect(await thrownBy(task)).toMatchObject({ name: 'WorkerExitError', signal: 'SIGTERM' });
      expect(kills).toBe(2);
    });

    const shell = promisify(exec);
    const signaled = 'kill -TERM $$';
    const wrap = (cause: unknown) => Promise.reject(new Error('It failed.', { cause }));

    it.each<[string, () => unknown]>([
      ['died of the signal', () => shell(signaled)],
      ['handled the signal', () => shell(`trap 'exit 143' TERM; ${signaled}`)],
      ['died of the signal, as the cause of its error', () => shell(signaled).catch(wrap)],
      ['died of the signal while the event loop was blocked', () => execSync(signaled)],
    ])('hands back a job whose own child process %s', async (_, runChild) => {
      async function convert() {
        try {
          await runChild();
        } finally {
          // The server hears of its own signal only after the handler has ended.
          setTimeout(() => server.cancel(), 5);
        }
      }
      const server = queue.server({ lockMs }, { convert });
      const task = queue.caller<Any>().run('convert');
      await server;
      queue.server({}, { convert: () => 'converted' });
      expect(await task).toBe('converted');
    });

    it('faults a job whose child process alone was stopped, or timed out in a drain', async () => {
      const late = () => (server.cancel(), execSync('exec sleep 60', { timeout: 1 }));
      const server = queue.server({ lockMs }, { convert: () => shell(signaled), late });
      const caller = queue.caller<Any>();
      expect(await thrownBy(caller.run('convert'))).toMatchObject({ signal: 'SIGTERM' });
      expect(await thrownBy(caller.run('late'))).toMatchObject({ code: 'ETIMEDOUT' });
    });

    it('hands back a job whose handler was canceled by the same shutdown', async () => {
      using shutdown = new CancellationSource();
      const { signal } = shutdown;
      const server = queue.server(
        { lockMs, signal },
        { nap: () => Task.delay(lockMs, { signal }) },
      );
      const task = queue.caller<Any>().run('nap');
      await reaches(task, 'running');
      shutdown.cancel();
      await server;
      queue.server({}, { nap: () => 'rested' });
      expect(await task).toBe('rested');
    });
  });

  it('runs a job again whose shared scheduler lost its lease', async () => {
    await using address = await TestProxy.start(redis.server);
    await using scheduler = new SharedScheduler('slots', {
      connection: address.url,
      concurrency: 1,
      leaseMs: 1500,
    });
    queue.server({ scheduler, lockMs });
    const task = queue.caller().run('hold', 1);
    await started(task);
    address.replyDelayMs = 2000;
    await until(() => queue.reasons.length === 1);
    address.replyDelayMs = 0;
    address.cut();
    queue.release();
    expect([await task, queue.calls]).toEqual([1, [1, 1]]);
  });

  describe.each(['handlers', 'an executor'])('with a scheduler, and %s,', (kind) => {
    const serveOn = (scheduler: LimitedScheduler) =>
      queue.server(
        { scheduler, lockMs },
        kind === 'handlers' ? queue.handlers : new LocalExecutor(queue.handlers),
      );

    it('starts handlers through it, and hands back those that still wait at a drain', async () => {
      using scheduler = new LimitedScheduler({ rate: { limit: 2, intervalMs: lockMs } });
      const server = serveOn(scheduler);
      const caller = queue.caller();
      const tasks = [1, 2, 3, 4, 5].map((n) => caller.run('echo', n));
      await until(() => scheduler.queued === 3 && queue.calls.length === 2);
      server.cancel();
      await server;
      expect(queue.calls).toEqual([1, 2]);
      queue.server();
      expect(await Task.whenAll(tasks)).toEqual([1, 2, 3, 4, 5]);
    });

    it('passes progress and cancels, and times only the handler', async () => {
      using scheduler = new LimitedScheduler({ concurrency: 1 });
      serveOn(scheduler);
      const caller = queue.caller();
      const running = caller.run('hold', 1);
      await started(running);
      const [doomed, patient] = [caller.run('echo', 2), caller.run('echo', 3, { timeoutMs: 300 })];
      await until(() => scheduler.queued === 2);
      doomed.cancel('not needed');
      expect((await thrownBy(doomed)).cause).toBe('not needed');
      await Task.delay(350);
      running.cancel('enough');
      expect((await thrownBy(running)).cause).toBe('enough');
      expect([await patient, queue.calls, queue.reasons]).toEqual([3, [1, 3], ['enough']]);
    });

    it('keeps a job that the scheduler has no room for', async () => {
      using scheduler = new LimitedScheduler({ concurrency: 1, maxQueued: 1 });
      serveOn(scheduler);
      const caller = queue.caller();
      const tasks = [1, 2, 3].map((n) => caller.run('hold', n));
      const reported: Error[] = [];
      await until(async () => reported.push(...(await takeUnobserved())));
      queue.release();
      expect(await Task.whenAll(tasks)).toEqual([1, 2, 3]);
      reported.push(...(await takeUnobserved()));
      for (const { message } of reported) expect(message).toContain('stays in the queue');
    });

    it('faults once the scheduler is disposed, and leaves the job to others', async () => {
      const scheduler = new LimitedScheduler({ concurrency: 1 });
      scheduler.dispose();
      const task = queue.caller().run('echo', 1);
      expect(await thrownBy(serveOn(scheduler))).toBeInstanceOf(TaskSchedulerError);
      queue.server();
      expect(await task).toBe(1);
    });
  });
});
