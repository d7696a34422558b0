import { from, lastValueFrom } from 'rxjs';
import { InvalidTaskStateError, Pipeline } from 'taskloom';
import { describe, expect, it } from 'vitest';
import { thrownBy } from '../support/turns.js';
import { same } from './support.js';

const fresh = () => Pipeline.from([1]);

describe('bad input', () => {
  const counts: [string, (count: number) => unknown][] = [
    ['concurrency', (concurrency) => fresh().map(same, { concurrency })],
    ['capacity', (capacity) => fresh().forEach(same, { capacity })],
    ['capacity', (capacity) => Pipeline.from([], { capacity })],
    ['limit', (limit) => fresh().filter(same, { rate: { limit, intervalMs: 1 } })],
    ['attempts', (attempts) => fresh().expand(same, { retry: { attempts } })],
    ['size', (size) => fresh().batch({ size })],
    ['n', (n) => fresh().take(n)],
    ['n', (n) => fresh().broadcast(n)],
  ];

  it.each(counts)('refuses a %s that is not a count', (name, call) => {
    for (const count of [0, -1, NaN, 1.5]) {
      expect(() => call(count)).toThrow(RangeError);
      expect(() => call(count)).toThrow(new RegExp(`${name} must be .* but got ${count}`));
    }
  });

  const locked = new ReadableStream();
  locked.getReader();

  it.each<[RegExp, () => unknown]>([
    [/source must be an iterable.* but got 5\./, () => Pipeline.from(5)],
    [/but got null/, () => Pipeline.from(null)],
    [/but got an object/, () => Pipeline.from({ length: 1 })],
    [/Await it first/, () => Pipeline.from(Promise.resolve([]))],
    [/Call it/, () => Pipeline.from(function* () {})],
    [/a locked one/, () => Pipeline.from(locked)],
    [/overflow must be one of/, () => Pipeline.from([], { overflow: 'drop' })],
    [/Pass { signal }/, () => Pipeline.from([], AbortSignal.abort())],
    [/fn must be a function/, () => fresh().flatMap([])],
    [/Use timeoutMs/, () => fresh().map(same, { timeout: 1 })],
    [/options must be an object, but got 4/, () => fresh().map(same, 4)],
    [/onError must be 'stop'/, () => fresh().map(same, { onError: 'skip' })],
    [/key must be a function/, () => fresh().partition(same, { key: 'id' })],
    [/size must be/, () => fresh().batch({})],
    [/operator 2 must be a function/, () => fresh().pipe(same, null)],
    [/seed is missing/, () => fresh().reduce(same)],
    [/argument 1 must be a Pipeline, but got an Array/, () => Pipeline.merge([fresh()])],
    [/Use Pipeline.from/, () => new Pipeline([1])],
  ])('says %s', (message, call) => {
    expect(call).toThrow(TypeError);
    expect(call).toThrow(message);
  });

  it('leaves the pipeline usable', async () => {
    const pipeline = fresh();
    expect(() => pipeline.map(same, { concurrency: 0 })).toThrow(RangeError);
    expect(() => Pipeline.merge(pipeline, 1)).toThrow(TypeError);
    expect(() => Pipeline.merge(pipeline, pipeline)).toThrow(/twice/);
    expect(await pipeline.toArray()).toEqual([1]);
  });
});

describe('a second use', () => {
  const uses: [string, (pipeline: Pipeline<number>) => unknown][] = [
    ['toArray', (pipeline) => pipeline.toArray()],
    ['forEach', (pipeline) => pipeline.forEach(same)],
    ['map', (pipeline) => pipeline.map(same)],
    ['take', (pipeline) => pipeline.take(1)],
    ['broadcast', (pipeline) => pipeline.broadcast(2)],
    ['merge', (pipeline) => Pipeline.merge(pipeline)],
    ['from', (pipeline) => Pipeline.from(pipeline)],
    ['for await', (pipeline) => pipeline[Symbol.asyncIterator]().next()],
  ];

  it.each(uses)('after %s is refused at the call, naming the first', async (first, use) => {
    const pipeline = Pipeline.from([1], { name: 'job' });
    await use(pipeline);
    for (const [, again] of uses) {
      expect(() => again(pipeline)).toThrow(InvalidTaskStateError);
      expect(() => again(pipeline)).toThrow(
        new RegExp(`"job" has already been consumed.*${first}`),
      );
    }
  });

  it('errors a second subscriber', async () => {
    const items = from(fresh());
    await lastValueFrom(items);
    expect(await thrownBy(lastValueFrom(items))).toBeInstanceOf(InvalidTaskStateError);
  });
});
