import {
  CancellationSource,
  Task,
  TaskCompletionSource,
  TaskFactory,
  TaskScheduler,
} from 'taskloom';
import { ManualScheduler } from 'taskloom/testing';
import { expect, it } from 'vitest';

const body = () => 1;
const { signal } = new AbortController();

it.each([
  [() => Task.run(Promise.resolve()), TypeError, 'Pass () => work(), not work().'],
  [() => Task.run(body, signal), TypeError, 'got an AbortSignal. Pass { signal }.'],
  [() => Task.run(body, { state: signal }), TypeError, 'to cancel the task, pass { signal }'],
  [
    () => Task.run(body, { token: signal }),
    TypeError,
    'unknown option "token", set to an AbortSignal. Use signal.',
  ],
  [
    () => Task.run(body, { timeout: 5 }),
    TypeError,
    'unknown option "timeout", set to 5. Use timeoutMs.',
  ],
  [() => Task.run(body, { constructor: 1n }), TypeError, 'set to 1n. The options are name, signal'],
  [
    () => Task.run(body, { timeoutMs: -1 }),
    RangeError,
    'timeoutMs must be a number of milliseconds, 0 or more, but got -1.',
  ],
  [() => Task.run(body, { timeoutMs: NaN }), RangeError, 'but got NaN'],
  [() => Task.run(body, { timeoutMs: '5' }), TypeError, 'but got "5"'],
  [() => Task.run(body, { weight: 0 }), RangeError, 'weight must be'],
  [
    () => Task.run(body, { signal: new AbortController() }),
    TypeError,
    'such as controller.signal, but got an AbortController',
  ],
  [() => Task.run(body, { scheduler: Object.create(null) }), TypeError, 'but got an object'],
  [() => Task.run(body, { when: 'faulted' }), TypeError, 'applies to continuations alone'],
  [() => Task.run(body, null), TypeError, 'options must be an object, but got null'],
  [() => Task.create(body).start(body), TypeError, 'but got a function'],
  [
    () => Task.fromResult().continueWith(body, { when: 'done' }),
    TypeError,
    "one of 'ranToCompletion'",
  ],
  [() => Task.fromResult().continueWith(body, { when: [] }), RangeError, 'at least one'],
  [() => Task.fromResult().wait({ name: 'x' }), TypeError, 'The options are signal, timeoutMs.'],
  [() => Task.fromResult().pipe(5), TypeError, 'each operator must be a function'],
  [() => Task.delay(), TypeError, 'Task.delay: ms must be'],
  [() => Task.from(body), TypeError, 'for a function use Task.run'],
  [
    () => Task.whenAll(Task.fromResult()),
    TypeError,
    'must be an array or another iterable, but got a Task',
  ],
  [
    () => Task.whenAll([body]),
    TypeError,
    'tasks[0] must be a task or a promise, but got a function. Start it with Task.run.',
  ],
  [() => Task.whenAny([1]), TypeError, 'Wrap it in Task.fromResult'],
  [() => Task.whenN(1.5, []), RangeError, 'n must be a whole number'],
  [() => Task.firstSuccess([]), RangeError, 'at least 1'],
  [() => Task.firstSuccess([body, Task.fromResult()]), TypeError, 'bodies[1] must be a function'],
  [() => new Task(body), TypeError, 'Use Task.run(body)'],
  [() => new TaskCompletionSource(signal), TypeError, 'Pass { signal }'],
  [() => new TaskFactory({ timeout: 1 }), TypeError, 'Use timeoutMs'],
  [() => new CancellationSource({ linkedTo: signal }), TypeError, 'an array of AbortSignals'],
  [() => new CancellationSource({ linkedTo: [{}] }), TypeError, 'each of linkedTo'],
  [() => TaskScheduler.from({}), TypeError, 'a TaskScheduler or an RxJS scheduler'],
])('refuses %s', (call, type, message) => {
  expect(call).toThrow(type);
  expect(call).toThrow(message);
});

it('keeps a signal that the options inherit', () => {
  class Options {
    get signal() {
      return AbortSignal.abort();
    }
  }
  expect(Task.run(body, new Options()).status).toBe('canceled');
});

it('shortens long text and escapes control characters in messages', () => {
  expect(() => Task.delay(`\u202e${'x'.repeat(5000)}`)).toThrow(/got "\\u202ex{199}…"\.$/);
});

it('checks every key beside a scheduler that it has seen before', () => {
  const scheduler = TaskScheduler.default;
  expect(Task.create(body, { scheduler }).options).toEqual({ scheduler });
  expect(Task.create(body, { scheduler, name: 'a' }).name).toBe('a');
  expect(Task.create(body, { scheduler }).name).toBeUndefined();
  expect(() => Task.create(body, { scheduler, timeout: 1 })).toThrow(TypeError);
});

it('gives each task its own signal and time-out, whatever the last task on its scheduler had', async () => {
  const scheduler = new ManualScheduler();
  const { signal } = new AbortController();
  const given = [
    { signal },
    { signal, timeoutMs: 5000 },
    { timeoutMs: 5000 },
    { timeoutMs: 6000 },
    {},
    { signal },
  ];
  const tasks = given.map((options) => Task.run(() => 1, { scheduler, ...options }));
  expect(tasks.map(({ options }) => options)).toEqual(
    given.map((options) => ({ scheduler, ...options })),
  );
  expect(() => Task.run(() => 1, { scheduler, signal, timeoutMs: -1 })).toThrow(RangeError);
  scheduler.drain();
  await Task.whenAll(tasks);
});
