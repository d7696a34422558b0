import { InvalidTaskStateError, Task, TaskCompletionSource, TaskFactory } from 'taskloom';
import { ManualScheduler } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { gate, idle, thrownBy } from '../support/turns.js';

const error = new Error('x');

describe('continueWith', () => {
  it('waits for its antecedent, and is handed it', async () => {
    const source = new TaskCompletionSource();
    const next = source.task.continueWith((done, context) => [done, context.task]);
    await idle();
    expect(next.status).toBe('waitingForActivation');
    source.setResult();
    expect(next.status).toBe('waitingToRun');
    const [antecedent, own] = await next;
    expect(antecedent).toBe(source.task);
    expect(own).toBe(next);
  });

  it('is canceled if `when` rules the outcome out', async () => {
    const failed = Task.fromError(error);
    const tasks = ['ranToCompletion', 'faulted', ['canceled', 'faulted']].map((when) =>
      failed.continueWith((done) => done.error, { when }),
    );
    await idle();
    expect(tasks.map((task) => task.status)).toEqual([
      'canceled',
      'ranToCompletion',
      'ranToCompletion',
    ]);
  });

  it('never runs once canceled, even by an earlier inline continuation', async () => {
    const source = new TaskCompletionSource();
    source.task.continueWith(() => second.cancel(), { executeSynchronously: true });
    const second = source.task.continueWith(() => expect.unreachable());
    const third = source.task.continueWith(() => 3);
    source.setResult();
    expect([await third, second.status]).toEqual([3, 'canceled']);
  });

  it('runs inline on request, unless a pending antecedent forbids it', () => {
    const inline = { executeSynchronously: true };
    const plain = new TaskCompletionSource();
    const guarded = new TaskCompletionSource({ runContinuationsAsynchronously: true });
    const tasks = [plain, guarded].map(({ task }) => task.continueWith(() => 1, inline));
    plain.setResult();
    guarded.setResult();
    tasks.push(guarded.task.continueWith(() => 1, inline));
    expect(tasks.map((task) => task.status)).toEqual([
      'ranToCompletion',
      'waitingToRun',
      'ranToCompletion',
    ]);
  });
});

describe('continueWhenAll and continueWhenAny', () => {
  it('hand over the settled tasks, without reporting an early fault', async () => {
    const slow = new TaskCompletionSource();
    const all = Task.continueWhenAll([Task.fromError(error), slow.task], (tasks) =>
      tasks.map((task) => task.error ?? task.result),
    );
    expect(await takeUnobserved()).toEqual([]);
    slow.setResult(2);
    expect(await all).toEqual([error, 2]);
  });

  it('hand over the first to settle', async () => {
    const inputs = [new TaskCompletionSource().task, Promise.resolve(2)];
    expect(await Task.continueWhenAny(inputs, (first) => first.result)).toBe(2);
  });

  it.each(['continueWhenAll', 'continueWhenAny'])('%s refuses `when`', (method) => {
    expect(() => Task[method]([Task.fromResult()], () => 1, { when: 'faulted' })).toThrow(
      TypeError,
    );
  });
});

describe('TaskCompletionSource', () => {
  it('takes only the first outcome', () => {
    const source = new TaskCompletionSource({ name: 'once' });
    expect(source.trySetResult(1)).toBe(true);
    expect([source.trySetResult(2), source.trySetError(error), source.trySetCanceled()]).toEqual([
      false,
      false,
      false,
    ]);
    for (const method of ['setResult', 'setError', 'setCanceled']) {
      expect(() => source[method]()).toThrow(InvalidTaskStateError);
    }
    expect(source.task.result).toBe(1);
  });

  it('follows a thenable, and takes nothing else meanwhile', async () => {
    const { promise, fail } = gate();
    const source = new TaskCompletionSource();
    source.setResult(promise);
    expect(() => source.setResult(1)).toThrow(/following another result/);
    fail(error);
    expect(await thrownBy(source.task)).toBe(error);
  });

  it('is too late once its signal has aborted', () => {
    const controller = new AbortController();
    let taken;
    controller.signal.addEventListener('abort', () => (taken = source.trySetResult(1)));
    const source = new TaskCompletionSource({ signal: controller.signal });
    controller.abort();
    expect([taken, source.task.status]).toEqual([false, 'canceled']);
  });
});

describe('TaskFactory', () => {
  it('gives its defaults to each kind of task, unless the call says otherwise', () => {
    const scheduler = new ManualScheduler();
    const factory = new TaskFactory({ scheduler, name: 'default', lazyCancellation: true });
    const done = [Task.fromResult()];
    factory.run(() => 1, { name: undefined });
    factory.create(() => 1, { name: 'own' }).start();
    factory.continueWhenAll(done, () => 1).cancel();
    factory.continueWhenAny(done, () => 1, { name: 'any' });
    expect(scheduler.scheduledTasks().map((task) => task.name)).toEqual([
      'default',
      'own',
      'default',
      'any',
    ]);
  });
});
