import { readFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { runInNewContext } from 'node:vm';
import * as taskloom from 'taskloom';
import { describe, expect, it } from 'vitest';
import { deserialize, serialize, serializeError } from '../../src/serialization/index.js';

const { AggregateTaskError, TaskCanceledError, TaskTimeoutError } = taskloom;
const copy = (thrown) => deserialize(serializeError(thrown));

describe('a copied error', () => {
  it('keeps name, message, own fields, cause chain and stack', () => {
    class HttpError extends RangeError {
      status = 503;
      at = new Date(1);
    }
    HttpError.prototype.name = 'HttpError';
    const error = new HttpError('busy', { cause: new TypeError('inner', { cause: 7n }) });
    const copied = copy(error);
    expect(copied).toBeInstanceOf(RangeError);
    expect([copied.name, copied.message, copied.stack]).toEqual(['HttpError', 'busy', error.stack]);
    expect({ ...copied }).toEqual({ status: 503, at: new Date(1) });
    expect(copied.cause).toBeInstanceOf(TypeError);
    expect(copied.cause.cause).toBe(7n);
  });

  it.each([
    Error,
    EvalError,
    RangeError,
    ReferenceError,
    SyntaxError,
    TypeError,
    URIError,
    TaskCanceledError,
    TaskTimeoutError,
    taskloom.TaskSchedulerError,
    taskloom.InvalidTaskStateError,
    taskloom.ChannelClosedError,
    taskloom.PipelineOverflowError,
  ])('keeps the class %o', (Class) => {
    for (const error of [new Class('text'), new Class('')]) {
      expect(copy(error)).toStrictEqual(error);
      expect(copy(error).constructor).toBe(Class);
    }
  });

  it('keeps a DOMException with its code', () => {
    const copied = copy(AbortSignal.abort().reason);
    expect(copied).toBeInstanceOf(DOMException);
    expect([copied.name, copied.code]).toEqual(['AbortError', 20]);
  });

  it('keeps the members of an aggregate', () => {
    const first = new Error('first');
    expect(copy(new AggregateError([first, 2], 'both'))).toMatchObject({
      message: 'both',
      errors: [first, 2],
    });
    const copied = copy(new AggregateTaskError([first], { failures: [{ item: 1, error: first }] }));
    expect(copied).toBeInstanceOf(AggregateTaskError);
    expect(copied.cause).toBe(copied.errors[0]);
    expect(copied.failures[0].error).toBe(copied.errors[0]);
  });

  it('finds the class of an error from another realm, but is not fooled by a name', () => {
    expect(copy(runInNewContext('new TypeError("far")'))).toBeInstanceOf(TypeError);
    const named = copy(Object.assign(new Error('x'), { name: 'TaskCanceledError' }));
    expect(named).not.toBeInstanceOf(TaskCanceledError);
    expect(named.name).toBe('TaskCanceledError');
  });

  it('keeps cycles', () => {
    const error = new Error('loop');
    error.cause = error;
    error.details = { error };
    const copied = copy(error);
    expect(copied.cause).toBe(copied);
    expect(copied.details.error).toBe(copied);
  });

  it('puts a note in place of each part that cannot cross, and keeps the rest', () => {
    const response = { status: 500, socket: new Socket(), list: [() => 1, Buffer.from('a')] };
    const error = Object.assign(new Error('x'), {
      response,
      map: new Map([[1, new Set([Symbol('s'), null, undefined])]]),
    });
    Object.defineProperty(error, 'broken', { enumerable: true, get: () => response.no.such });
    expect({ ...copy(error) }).toEqual({
      response: {
        status: 500,
        socket: '[not copied: a Socket]',
        list: ['[not copied: a function]', Buffer.from('a')],
      },
      map: new Map([[1, new Set(['[not copied: Symbol(s)]', null, undefined])]]),
      broken: '[not copied: a getter that throws]',
    });
  });

  it('does not let a field named __proto__ change its class', () => {
    const error = Object.defineProperty(new TypeError('x'), '__proto__', { value: { a: 1 } });
    error.data = JSON.parse('{"__proto__":{"a":1},"b":2}');
    expect(copy(error)).toBeInstanceOf(TypeError);
    expect(copy(error).data).toStrictEqual({ b: 2 });
  });

  it('still arrives when its chain of causes is too long to follow', () => {
    let error = new Error('root');
    for (let i = 0; i < 20_000; i++) error = new RangeError('outer', { cause: error });
    expect(copy(error)).toMatchObject({ name: 'RangeError', message: 'outer', stack: error.stack });
    let [link, length] = [copy({ error }).error, 0];
    for (; link instanceof RangeError; length++) link = link.cause;
    expect([length, link]).toEqual([201, '[not copied: a RangeError]']);
  });

  it('still arrives when its members lead from one to the next for too long', () => {
    const members = [new Error('root')];
    while (members.length < 5000) members.push(new Error('next', { cause: members.at(-1) }));
    const error = new AggregateError(members.reverse(), 'all');
    expect(copy(error)).toMatchObject({ name: 'AggregateError', message: 'all' });
    expect(copy({ error })).toBe('[not copied: an object]');
  });

  it('keeps a message that is not text', () => {
    const error = Object.assign(new Error('x'), { message: { status: 404 } });
    expect(copy(error).message).toEqual({ status: 404 });
  });

  it('is as faithful inside a value', () => {
    const error = Object.assign(new TypeError('x'), { code: 'E', retry() {} });
    expect({ ...deserialize(serialize({ error })).error }).toEqual({
      code: 'E',
      retry: '[not copied: a function]',
    });
  });
});

it.each([['text'], [undefined], [null], [0], [{ code: 5n }]])('copies a thrown %o', (thrown) => {
  expect(copy(thrown)).toStrictEqual(thrown);
});

it('copies the fields of a thrown instance that is no error', () => {
  class Failure {
    message = 'no such user';
    retry = () => 1;
  }
  expect(copy(new Failure())).toStrictEqual({
    message: 'no such user',
    retry: '[not copied: a function]',
  });
  expect(copy(new WeakMap())).toBe('[not copied: a WeakMap]');
});

it('reads the text that the first release wrote', () => {
  const sample = deserialize(readFileSync(new URL('sample.txt', import.meta.url), 'utf8'));
  expect(sample.values).toStrictEqual([
    undefined,
    -0,
    5n,
    new Date(0),
    new Map([['a', new Set([1])]]),
    Buffer.from('hi'),
    new Uint16Array([1, 2]),
  ]);
  expect(sample.error).toBeInstanceOf(TaskTimeoutError);
  expect(sample.error).toMatchObject({
    message: 'late',
    code: 7,
    stack: 'the stack',
    cause: 'why',
  });
});

it('reads a class from a later release as a plain error with its name', () => {
  const text = serializeError(new URIError('x')).replaceAll('URIError', 'constructor');
  expect(deserialize(text)).toBeInstanceOf(Error);
  expect(deserialize(text).name).toBe('constructor');
});
