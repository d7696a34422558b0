import { Queue } from 'bullmq';
import { CancellationSource, Task, TaskCanceledError, TaskTimeoutError } from 'taskloom';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { started } from '../executors/contract.js';
import { describeWith } from '../support/programs.js';
import { thrownBy } from '../support/turns.js';
import { progressOf, reaches, useQueue, waitOf } from './queue-fixture.js';

describeWith('redis-server', 'Canceling a remote job', () => {
  const queue = useQueue();
  const { redis } = queue;

  it('ends a call that has not been sent at once, and never sends it', async () => {
    const caller = queue.caller();
    const task = caller.run('echo', 'never');
    task.cancel();
    expect(task.status).toBe('canceled');
    queue.server();
    await caller.run('echo', 'next');
    expect(queue.calls).toEqual(['next']);
  });

  it('removes a waiting job, with no server there', async () => {
    const task = queue.caller().run('echo', 'never');
    await reaches(task, 'waitingToRun');
    task.cancel('enough');
    expect(task.status).toBe('waitingToRun');
    expect(waitOf(task)).toMatch(/^a cancel to stop job "job-.*" of queue "jobs"$/);
    expect(await thrownBy(task)).toMatchObject({ name: 'TaskCanceledError', cause: 'enough' });
    expect(await queue.bullQueue().getJobs()).toEqual([]);
  });

  it('removes a job that was on its way to Redis', async () => {
    const caller = queue.caller();
    const first = caller.run('echo', 1);
    await reaches(first, 'waitingToRun');
    redis.server.freeze();
    const task = caller.run('echo', 2);
    await vi.waitUntil(() => waitOf(task).startsWith('Redis to answer'));
    task.cancel();
    redis.server.thaw();
    expect(await thrownBy(task)).toBeInstanceOf(TaskCanceledError);
    expect(await queue.bullQueue().count()).toBe(1);
  });

  it('never starts the handler of a job that is picked up after its flag was set', async () => {
    const caller = queue.caller();
    await reaches(caller.run('echo', 'never', { id: 'a' }), 'waitingToRun');
    await caller.dispose();
    await redis.outside.set('bull:jobs:a:canceled', '["too late"]');
    queue.server();
    await vi.waitUntil(() => redis.outside.hget('bull:jobs:a', 'finishedOn'), 30_000);
    expect((await thrownBy(queue.caller().attach('a'))).cause).toBe('too late');
    expect(queue.calls).toEqual([]);
  });

  it('never starts a job that a server picks up between its flag and its removal', async () => {
    const caller = queue.caller();
    const task = caller.run('echo', 'never');
    await reaches(task, 'waitingToRun');
    const { remove } = Queue.prototype;
    const spy = vi.spyOn(Queue.prototype, 'remove').mockImplementationOnce(async function (id) {
      queue.server();
      await vi.waitUntil(() => redis.outside.hget(`bull:jobs:${id}`, 'finishedOn'), 30_000);
      return remove.call(this, id);
    });
    onTestFinished(() => spy.mockRestore());
    task.cancel('enough');
    expect((await thrownBy(task)).cause).toBe('enough');
    await caller.dispose();
    expect([spy.mock.calls.length, queue.calls]).toEqual([1, []]);
  });

  it('cancels jobs at the moment they are picked up, and runs none twice', async () => {
    queue.server({ concurrency: 8 });
    queue.server({ concurrency: 8 });
    const caller = queue.caller();
    const tasks = Array.from({ length: 200 }, (_, index) => {
      const task = caller.run('hold', index);
      const moment = index % 2 === 0 ? 'waitingToRun' : 'running';
      task.status$.subscribe((status) => status === moment && task.cancel());
      return task;
    });
    await Task.whenAllSettled(tasks);
    expect(new Set(tasks.map((task) => task.status))).toEqual(new Set(['canceled']));
    expect(new Set(queue.calls).size).toBe(queue.calls.length);
    expect(queue.reasons.length).toBe(queue.calls.length);
    expect(await queue.bullQueue().getJobCountByTypes('prioritized', 'wait', 'active')).toBe(0);
  });

  it('shows only once the handler has stopped, and is never retried', async () => {
    queue.server();
    const caller = queue.caller();
    const task = caller.run('ignoreCancel', 'once', { id: 'a' });
    await started(task);
    task.cancel();
    await vi.waitUntil(() => redis.outside.exists('bull:jobs:a:canceled'), 30_000);
    await caller.run('count', 1);
    expect(task.status).toBe('running');
    queue.release();
    expect(await thrownBy(task)).toBeInstanceOf(TaskCanceledError);
    await caller.run('echo', 'next');
    expect(queue.calls).toEqual(['once', 'next']);
  });

  it('reaches a handler even if the message on the channel is lost', async () => {
    queue.server({ lockMs: 2000 });
    const caller = queue.caller();
    await started(caller.run('hold', 1, { id: 'a' }));
    await caller.dispose();
    await redis.outside.set('bull:jobs:a:canceled', 'not a serialized reason');
    await vi.waitUntil(() => queue.reasons.length === 1, 30_000);
  });

  it('reaches the job from a task that attached, and shows to everyone', async () => {
    queue.server();
    const first = queue.caller().run('hold', 1, { id: 'a' });
    await started(first);
    queue.caller().attach('a').cancel(new RangeError('enough'));
    expect((await thrownBy(first)).cause).toBeInstanceOf(RangeError);
    expect(queue.reasons).toEqual([new RangeError('enough')]);
  });

  it('remembers a canceled id, for attach and for another run', async () => {
    const task = queue.caller().run('echo', 'never', { id: 'a' });
    await reaches(task, 'waitingToRun');
    const watcher = queue.caller().attach('a');
    await reaches(watcher, 'waitingToRun');
    task.cancel('enough');
    await thrownBy(task);
    queue.server();
    const later = queue.caller();
    for (const each of [watcher, later.attach('a'), later.run('echo', 'again', { id: 'a' })]) {
      expect(await thrownBy(each)).toMatchObject({ name: 'TaskCanceledError', cause: 'enough' });
    }
    expect(queue.calls).toEqual([]);
  });

  describe.each([
    ['remove', () => queue.bullQueue().remove('a')],
    ['obliterate', () => queue.bullQueue().obliterate({ force: true })],
  ])("frees an id that BullMQ's %s clears away", (_, clear) => {
    it.each(['waiting', 'running'])('after a cancel of the %s job', async (state) => {
      const caller = queue.caller();
      if (state === 'running') queue.server();
      const task = caller.run('hold', 1, { id: 'a' });
      await (state === 'running' ? started(task) : reaches(task, 'waitingToRun'));
      task.cancel();
      await thrownBy(task);
      await clear();
      expect(await thrownBy(caller.attach('a'))).toMatchObject({ reason: 'missing' });
      queue.server();
      const again = caller.run('count', 2, { id: 'a' });
      expect([await progressOf(again), await again]).toEqual([[1, 2], 2]);
    });
  });

  it('cancels thousands of waiting jobs through one signal', async () => {
    using source = new CancellationSource();
    const caller = queue.caller();
    const tasks = Array.from({ length: 2000 }, (_, n) =>
      caller.run('echo', n, { signal: source.signal }),
    );
    await reaches(tasks[1200], 'waitingToRun');
    source.cancel();
    await Task.whenAllSettled(tasks);
    expect(tasks.every((task) => task.isCanceled)).toBe(true);
    expect(await queue.bullQueue().count()).toBe(0);
  });

  it('is canceled when a handler lets a TaskCanceledError escape', async () => {
    queue.server({}, { quit: () => Task.fromCanceled('mine') });
    const task = queue.caller<{ quit(): void }>().run('quit');
    expect([(await thrownBy(task)).cause, task.status]).toEqual(['mine', 'canceled']);
  });

  it('does not count the time in the queue towards timeoutMs', async () => {
    const task = queue.caller().run('echo', 1, { timeoutMs: 500 });
    await Task.delay(600);
    queue.server();
    expect(await task).toBe(1);
  });

  it('times a job out after its caller has gone', async () => {
    const caller = queue.caller();
    caller.run('hold', 1, { id: 'a', name: 'slow', timeoutMs: 20 });
    await caller.dispose();
    queue.server();
    const error = await thrownBy(queue.caller().attach('a'));
    expect(error).toBeInstanceOf(TaskTimeoutError);
    expect(error.message).toMatch(/"slow".* timed out after 20 ms/);
  });
});
