// Each call that takes the options of a task, with each of those options.
import { lastValueFrom, of } from 'rxjs';
import {
  concatTask,
  continueWith,
  exhaustTask,
  fromTask,
  mergeTask,
  Mutex,
  observeTask,
  runWorkflow,
  Semaphore,
  singleFlight,
  switchTask,
  Task,
  TaskCanceledError,
  TaskCompletionSource,
  TaskFactory,
  TaskScheduler,
  TaskTimeoutError,
  withRetry,
} from 'taskloom';
import { describe, expect, it } from 'vitest';
import { createMachine } from 'xstate';
import { takeUnobserved } from '../support/faults.js';
import { continuesInline } from '../support/continuations.js';
import { aborted, thrownBy } from '../support/turns.js';

const done = Task.fromResult(1);
const second = (body) => (_, context) => body(context);
const through = (operator, value) => (body, options) =>
  lastValueFrom(of(value).pipe(operator(second(body), options)));

function asStep(body, options) {
  const invoke = { src: fromTask(second(body), options), onDone: 'done' };
  const states = { working: { invoke }, done: { type: 'final' } };
  return runWorkflow(createMachine({ initial: 'working', states })).task;
}

const withBodies = {
  'Task.run': Task.run,
  'Task.scope': Task.scope,
  'Task.create': (body, options) => {
    const task = Task.create(body, options);
    return task.isCompleted ? task : task.start();
  },
  spawn: (body, options) => Task.run(({ spawn }) => spawn(body, options)),
  'Task.firstSuccess': (body, options) => Task.firstSuccess([body], options),
  'task.continueWith': (body, options) => done.continueWith(second(body), options),
  'Task.continueWhenAll': (body, options) => Task.continueWhenAll([done], second(body), options),
  'Task.continueWhenAny': (body, options) => Task.continueWhenAny([done], second(body), options),
  'new TaskFactory': (body, options) => new TaskFactory(options).run(body),
  'TaskFactory.run': (body, options) => new TaskFactory().run(body, options),
  'TaskFactory.continueWhenAll': (body, options) =>
    new TaskFactory().continueWhenAll([done], second(body), options),
  'TaskFactory.continueWhenAny': (body, options) =>
    new TaskFactory(options).continueWhenAny([done], second(body)),
  withRetry: (body, options) => withRetry(body, { ...options, attempts: 1 }),
  'Mutex.run': (body, options) => new Mutex().run(body, options),
  'Semaphore.run': (body, options) => new Semaphore(1).run(body, options),
  singleFlight: (body, options) => singleFlight(body, options)(),
  observeTask: (body, options) => lastValueFrom(observeTask(body, options)),
  mergeTask: through(mergeTask, 1),
  concatTask: through(concatTask, 1),
  switchTask: through(switchTask, 1),
  exhaustTask: through(exhaustTask, 1),
  continueWith: through(continueWith, done),
  fromTask: asStep,
};

class RecordingScheduler extends TaskScheduler {
  readonly seen = [];

  protected queueTask(task) {
    this.seen.push(task.options);
    void this.execute(task);
  }
}

describe.each(Object.entries(withBodies))('%s reads', (_, call) => {
  /** What `look` gives, as the body. */
  async function seenBy(look, options) {
    let seen;
    await call(async (context) => void (seen = await look(context)), options);
    return seen;
  }

  it('name and state', async () => {
    const options = { name: 'mine', state: 7 };
    expect(await seenBy(({ task }) => [task.name, task.state], options)).toEqual(['mine', 7]);
  });

  it('signal', async () => {
    const stop = new AbortController();
    const body = ({ throwIfCanceled }) => (stop.abort(), throwIfCanceled());
    expect(await thrownBy(call(body, { signal: stop.signal }))).toBeInstanceOf(TaskCanceledError);
  });

  it('timeoutMs', async () => {
    const work = call(({ signal }) => aborted(signal), { timeoutMs: 1 });
    expect(await thrownBy(work)).toBeInstanceOf(TaskTimeoutError);
  });

  it('scheduler, and hands it priority, key, weight and longRunning', async () => {
    const scheduler = new RecordingScheduler();
    const options = { priority: 2, key: 'a', weight: 3, longRunning: true };
    expect(await seenBy((context) => context.scheduler, { ...options, scheduler })).toBe(scheduler);
    expect(scheduler.seen).toMatchObject([options]);
  });

  it('hideScheduler', async () => {
    const options = { scheduler: new RecordingScheduler(), hideScheduler: true };
    expect(await seenBy(({ scheduler }) => scheduler, options)).toBe(TaskScheduler.default);
  });

  it('preferFairness', async () => {
    let hasTurned = false;
    setImmediate(() => (hasTurned = true));
    expect(await seenBy(() => hasTurned, { preferFairness: true })).toBe(true);
  });

  it('denyChildAttach', async () => {
    const look = ({ spawn }) => [spawn(({ signal }) => aborted(signal))];
    const [child] = await seenBy(look, { denyChildAttach: true });
    expect(child.isCompleted).toBe(false);
    child.cancel();
  });

  it('childFaults', async () => {
    const error = new Error('of a child');
    await call(({ spawn }) => void spawn(() => Promise.reject(error)), { childFaults: 'report' });
    expect(await takeUnobserved()).toEqual([error]);
  });

  it.each([true, false])('runContinuationsAsynchronously: %s', async (isQueued) => {
    const options = { runContinuationsAsynchronously: isQueued };
    // These give a task around the one that has the options.
    const isWrapped = [withBodies.spawn, withBodies.singleFlight, asStep].includes(call);
    let isInline;
    const started = call(({ task }) => {
      isInline = continuesInline(started instanceof Task && !isWrapped ? started : task);
    }, options);
    await started;
    expect(await isInline).toBe(!isQueued);
  });
});

const never = new TaskCompletionSource().task;
const withoutBodies = {
  'Task.delay': (options) => Task.delay(60_000, options),
  'Task.from': (options) => Task.from(never, options),
  'Task.fromCallback': (options) => Task.fromCallback(() => {}, options),
  'Task.whenAll': (options) => Task.whenAll([never], options),
  'Task.whenAllSettled': (options) => Task.whenAllSettled([never], options),
  'Task.whenAny': (options) => Task.whenAny([never], options),
  'Task.whenN': (options) => Task.whenN(1, [never], options),
  'new TaskCompletionSource': (options) => new TaskCompletionSource(options).task,
};

describe.each(Object.entries(withoutBodies))('%s reads', (_, call) => {
  it('name, state and timeoutMs', async () => {
    const task = call({ name: 'mine', state: 7, timeoutMs: 1 });
    expect([task.name, task.state]).toEqual(['mine', 7]);
    expect(await thrownBy(task)).toBeInstanceOf(TaskTimeoutError);
  });

  it.each([true, false])('signal, and runContinuationsAsynchronously: %s', async (isQueued) => {
    const stop = new AbortController();
    const task = call({ signal: stop.signal, runContinuationsAsynchronously: isQueued });
    const isInline = continuesInline(task);
    stop.abort();
    expect([task.status, await isInline]).toEqual(['canceled', !isQueued]);
  });
});
