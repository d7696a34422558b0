import { Readable } from 'node:stream';
import { map, throwError } from 'rxjs';
import { Pipeline, Task } from 'taskloom';
import { startInspector } from 'taskloom/inspect';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, onTestFinished } from 'vitest';
import { boom, counter, failingOn, same } from './support.js';

const { proxy, revoke } = Proxy.revocable({}, {});
revoke();

describe.each([
  ['a revoked Proxy', () => proxy],
  ['undefined', () => undefined],
])('%s', (_, thrown) => {
  const fail = () => {
    throw thrown();
  };
  const retry = { attempts: 2 };

  it.each([
    ['a body', () => Pipeline.from([1]).map(fail, { retry })],
    ["a body under 'continue'", () => Pipeline.from([1]).map(fail, { onError: 'continue' })],
    ['a key', () => Pipeline.from([1]).map(same, { key: fail })],
    ['onError', () => Pipeline.from([1]).map(failingOn(1), { onError: fail })],
    ['retryIf', () => Pipeline.from([1]).map(fail, { retry: { ...retry, retryIf: fail } })],
    ['an iterator', () => Pipeline.from({ [Symbol.iterator]: () => ({ next: fail }) })],
    ['an async iterator', () => Pipeline.from({ [Symbol.asyncIterator]: () => ({ next: fail }) })],
    [
      'an async iterator that is closed',
      () =>
        Pipeline.from({ [Symbol.asyncIterator]: () => ({ next: () => ({}), return: fail }) }).take(
          1,
        ),
    ],
    ['a web stream', () => Pipeline.from(new ReadableStream({ pull: fail }))],
    ['a body that reads a Node stream', () => Pipeline.from(Readable.from(counter())).map(fail)],
    ['an Observable', () => Pipeline.from(throwError(thrown))],
    ['an operator', () => Pipeline.from([1]).pipe(map(fail))],
    [
      'a generator in flatMap',
      () =>
        Pipeline.from([1]).flatMap(function* () {
          yield fail();
        }),
    ],
    ['a body before a fork', () => Pipeline.merge(...Pipeline.from([1]).map(fail).broadcast(2))],
  ])('that is thrown by %s faults the task', async (_, build) => {
    const inspector = startInspector();
    onTestFinished(() => inspector.stop());
    const task = build().toArray();
    await task.catch(() => undefined);
    expect(task.errors.map((error) => error === thrown())).toEqual([true]);
    expect(inspector.explain(task)).toContain('faulted with');
  });

  it('can be handled by an onError that gives it back', async () => {
    expect(await Pipeline.from([1]).map(fail, { onError: same }).toArray()).toEqual([]);
  });
});

it('keeps its failed items beside its own time-out', () =>
  withVirtualTime(async () => {
    const task = Pipeline.from([1, 2])
      .map(failingOn(1), { onError: 'continue' })
      .map((_, { signal }) => Task.delay(50, { signal }))
      .toArray({ timeoutMs: 10 });
    const { errors, failures } = await task.catch(same);
    expect(errors.map(({ name }) => name)).toEqual(['TaskTimeoutError', 'Error']);
    expect(failures.map(({ item }) => item)).toEqual([1]);
  }));

it("keeps each failed item of 'continue' when the pipeline is then canceled", async () => {
  const aborted = new DOMException('its own signal', 'AbortError');
  const task = Pipeline.from([aborted, boom, undefined]).forEach(
    (error) => (error ? Promise.reject(error) : task.cancel()),
    { onError: 'continue' },
  );
  const error = await task.catch(same);
  expect(error.failures.map(({ item }) => item)).toEqual([aborted, boom]);
});
