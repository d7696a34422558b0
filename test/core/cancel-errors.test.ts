import { setTimeout as wait } from 'node:timers/promises';
import {
  AggregateTaskError,
  registerCancellation,
  Task,
  TaskCanceledError,
  TaskTimeoutError,
} from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { aborted, gate, idle, thrownBy } from '../support/turns.js';

const errorWith = (fields: object) => Object.assign(new Error('any words at all'), fields);
const abort = () => new DOMException('gone', 'AbortError');
const real = new Error('disk full');

const outcomeOf = ({ status, error, errors }) => ({ status, error, errors });

/** The outcome of a task that was canceled while it ran, and whose body then ended as `end` does. */
async function canceledThen(end: (context) => unknown) {
  const task = Task.run(async (context) => {
    await aborted(context.signal);
    return end(context);
  });
  await idle();
  task.cancel();
  await Task.whenAllSettled([task]);
  return outcomeOf(task);
}
const canceledThenThrows = (error: unknown) => canceledThen(() => Promise.reject(error));

class APIUserAbortError extends Error {}

describe.each([
  ['an AbortError', abort()],
  ['a name', errorWith({ name: 'CanceledError' })],
  ['a code', errorWith({ code: 'ERR_CANCELED' })],
  ['a class', new APIUserAbortError()],
  ['a flag', errorWith({ isCanceled: true })],
  ['a response cut short', errorWith({ code: 'ECONNRESET' })],
  ["a body cut short, in Azure's words", errorWith({ name: 'RestError', code: 'PARSE_ERROR' })],
  ['an MCP request given up', errorWith({ name: 'McpError', code: -32001 })],
  ['a class with the other spelling', new (class TaskCancelledError extends Error {})()],
  ['a canceled RPC', errorWith({ code: 1, details: '', metadata: {} })],
  ['a cause, two deep', new Error('outer', { cause: new Error('inner', { cause: abort() }) })],
  ['an aggregate of aborts', new AggregateError([abort(), new AggregateTaskError([abort()])])],
  ['a wrapped aggregate of aborts', new Error('outer', { cause: new AggregateError([abort()]) })],
])('%s', (_, error) => {
  it('is the cancel after a request', async () => {
    expect((await canceledThenThrows(error)).status).toBe('canceled');
  });

  it('adds nothing to a time-out', () =>
    withVirtualTime(async () => {
      const body = ({ signal }) => aborted(signal).then(() => Promise.reject(error));
      expect(await thrownBy(Task.run(body, { timeoutMs: 5 }))).toBeInstanceOf(TaskTimeoutError);
    }));

  it('is a fault with no request', async () => {
    expect(await thrownBy(Task.run(() => Promise.reject(error)))).toBe(error);
  });
});

it.each([
  ['a message that speaks of an abort', new Error('The operation was aborted: canceled')],
  ['a reset by the network', errorWith({ code: 'ECONNRESET', syscall: 'read' })],
  ['a transaction that lost a conflict', errorWith({ code: 'ABORTED' })],
  ['a command that failed by itself', errorWith({ result: { aborted: false } })],
  ['a malformed body', errorWith({ name: 'RestError', code: 'PARSE_ERROR', statusCode: 200 })],
  ["MCP's own time-out", errorWith({ name: 'McpError', code: -32001, data: { timeout: 5 } })],
  ['an exit code of 1', errorWith({ code: 1 })],
  ['the time-out of another signal', new DOMException('late', 'TimeoutError')],
  ['an empty aggregate', new AggregateError([])],
  ['an aggregate of real errors', new AggregateError([real, new Error('other')])],
  [
    'a wrapper of a mixed aggregate',
    new Error('outer', { cause: new AggregateError([abort(), real]) }),
  ],
])('%s stays a fault after a request', async (_, error) => {
  expect((await canceledThenThrows(error)).error).toBe(error);
});

it('survives an aggregate that holds itself', async () => {
  const error = new AggregateError([]);
  error.errors.push(error, error);
  expect((await canceledThenThrows(error)).error).toBe(error);
});

describe('an aggregate with a real error', () => {
  it.each([
    ['the abort first', new AggregateTaskError([abort(), real])],
    ['the abort last', new AggregateTaskError([real, abort()])],
    ['a native one, nested', new AggregateError([new AggregateError([abort(), real]), abort()])],
    ['a failed disposal', errorWith({ name: 'SuppressedError', error: real, suppressed: abort() })],
  ])('faults with that alone: %s', async (_, error) => {
    expect((await canceledThenThrows(error)).errors).toEqual([real]);
  });

  it('keeps the failed items that are real', async () => {
    const stopped = abort();
    const failures = [
      { item: 1, error: stopped },
      { item: 2, error: real },
    ];
    const task = await canceledThenThrows(new AggregateTaskError([stopped, real], { failures }));
    expect(task.error.failures).toEqual([failures[1]]);
  });

  it('is sorted in the same way when a clean-up throws it', async () => {
    const task = await canceledThen(({ defer }) =>
      defer(() => Promise.reject(new AggregateError([abort(), real]))),
    );
    expect(task.errors).toEqual([real]);
  });
});

it.each([
  ['canceled', 'gathers it', (reason) => Task.whenAll([Promise.reject(reason)])],
  ['faulted', 'fails by itself with one of its errors', () => Promise.reject(real)],
])('with an aggregate as the reason, a task is %s if its body %s', async (status, _, fail) => {
  const task = Task.run(({ signal }) => aborted(signal).then(() => fail(signal.reason)));
  await idle();
  task.cancel(new AggregateTaskError([real]));
  await thrownBy(task);
  expect(task.status).toBe(status);
});

describe('a task that the body returns', () => {
  const long = (signal) => wait(60_000, undefined, { signal });
  const cancelOnceRunning = async (body) => {
    const task = Task.run(body);
    await idle();
    task.cancel();
    await Task.whenAllSettled([task]);
    return outcomeOf(task);
  };

  it.each([
    ['whenAll', ({ signal }) => Task.whenAll([long(signal), long(signal)])],
    ['whenN', ({ signal }) => Task.whenN(1, [long(signal), long(signal)])],
    ['from', ({ signal }) => Task.from(long(signal))],
    ['run', ({ signal }) => Task.run(() => long(signal))],
    [
      'whenAll under the signal',
      ({ signal }) => Task.whenAll([long(signal), long(signal)], { signal }),
    ],
    [
      'whenEach under the signal',
      async ({ signal }) => {
        for await (const _ of Task.whenEach([long(signal)], { signal }));
      },
    ],
  ])('is canceled with its body, and reports nothing: %s', async (_, body) => {
    expect((await cancelOnceRunning(body)).status).toBe('canceled');
  });

  it('passes on only its real errors', async () => {
    const fails = (signal) => aborted(signal).then(() => Promise.reject(real));
    const task = await cancelOnceRunning(({ signal }) =>
      Task.whenAll([long(signal), fails(signal)]),
    );
    expect(task.errors).toEqual([real]);
  });
});

it('reports the real late fault of a promise that a canceled fan-in gave up', async () => {
  const late = gate();
  Task.whenAll([late.promise]).cancel();
  late.fail(new AggregateError([abort(), real]));
  expect((await takeUnobserved()).map(({ errors }) => errors)).toEqual([[real]]);
});

describe('registerCancellation', () => {
  const own = errorWith({ code: '57014' });

  it('teaches a shape, as a cause too, until it is disposed', async () => {
    const rule = registerCancellation((error) => error?.code === '57014');
    expect((await canceledThenThrows(new Error('query', { cause: own }))).status).toBe('canceled');
    expect(await thrownBy(Task.run(() => Promise.reject(own)))).toBe(own);
    rule[Symbol.dispose]();
    expect((await canceledThenThrows(own)).error).toBe(own);
  });

  it('takes a rule that throws as false, and still asks the next', async () => {
    using _broken = registerCancellation(() => {
      throw new Error('bad rule');
    });
    expect((await canceledThenThrows(own)).error).toBe(own);
    using _good = registerCancellation((error) => error === own);
    expect((await canceledThenThrows(own)).error).toBeInstanceOf(TaskCanceledError);
  });

  it('refuses what is not a function', () => {
    expect(() => registerCancellation('AbortError')).toThrow(/isCancellation must be a function/);
  });
});

describe('a revoked proxy', () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const fail = () => {
    throw proxy;
  };

  it.each([
    ['a body', () => Task.run(fail)],
    ['an async body', () => Task.run(async () => fail())],
    ['a scope', () => Task.scope(fail)],
    ['a child', () => Task.scope(({ spawn }) => void spawn(fail))],
    ['a clean-up', () => Task.run(({ defer }) => defer(fail))],
    ['a continuation', () => Task.fromResult(1).continueWith(fail)],
    ['a promise', () => Task.whenAll([Promise.reject(proxy)])],
    ['a callback', () => Task.fromCallback(fail)],
    ['a first success', () => Task.firstSuccess([fail])],
    ['a canceled body', () => Task.run(({ task }) => (task.cancel(), fail()))],
  ])('that %s throws is its fault', async (_, start) => {
    const task = start();
    await Task.whenAllSettled([task]);
    expect(task.status).toBe('faulted');
    expect(task.errors.length === 1 && task.errors[0] === proxy).toBe(true);
  });
});
