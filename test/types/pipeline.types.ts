import { Readable } from 'node:stream';
import { from, map, of, Subject, type Observable } from 'rxjs';
import { Channel, Pipeline, Task, type PipelineProgress } from 'taskloom';
import { expectTypeOf } from 'vitest';

const numbers = () => Pipeline.from([1, 2]);
async function* words() {
  yield 'a';
}

expectTypeOf(numbers()).toEqualTypeOf<Pipeline<number>>();
expectTypeOf(Pipeline.from(words())).toEqualTypeOf<Pipeline<string>>();
expectTypeOf(Pipeline.from(new Map<string, Date>())).toEqualTypeOf<Pipeline<[string, Date]>>();
expectTypeOf(Pipeline.from(new ReadableStream<Date>())).toEqualTypeOf<Pipeline<Date>>();
expectTypeOf(Pipeline.from<Buffer>(new Readable())).toEqualTypeOf<Pipeline<Buffer>>();
expectTypeOf(Pipeline.from(of(1))).toEqualTypeOf<Pipeline<number>>();
expectTypeOf(Pipeline.from(new Subject<Date>())).toEqualTypeOf<Pipeline<Date>>();
expectTypeOf(Pipeline.from(new Channel<Date>(1))).toEqualTypeOf<Pipeline<Date>>();
expectTypeOf(Pipeline.from(numbers())).toEqualTypeOf<Pipeline<number>>();
expectTypeOf(Pipeline.merge(numbers(), Pipeline.from(words()))).toEqualTypeOf<
  Pipeline<number | string>
>();
expectTypeOf(Pipeline.merge(...[1, 2].map(numbers))).toEqualTypeOf<Pipeline<number>>();

expectTypeOf(numbers().map(async (n, { signal }) => signal.aborted || n > 1)).toEqualTypeOf<
  Pipeline<boolean>
>();
expectTypeOf(numbers().map((n) => Task.run(() => `${n}`))).toEqualTypeOf<Pipeline<string>>();
expectTypeOf(
  numbers().map(String, { key: (n) => n.toFixed(), onError: (_, n) => n.toFixed() }),
).toEqualTypeOf<Pipeline<string>>();
expectTypeOf(numbers().filter(async (n) => n > 1)).toEqualTypeOf<Pipeline<number>>();
expectTypeOf(Pipeline.from([1, undefined]).filter((n) => n !== undefined)).toEqualTypeOf<
  Pipeline<number>
>();
expectTypeOf(numbers().flatMap(async (n) => [`${n}`])).toEqualTypeOf<Pipeline<string>>();
expectTypeOf(numbers().flatMap((n) => (n > 1 ? [n] : []))).toEqualTypeOf<Pipeline<number>>();
expectTypeOf(numbers().flatMap(words)).toEqualTypeOf<Pipeline<string>>();
expectTypeOf(numbers().flatMap((n) => of(n > 1))).toEqualTypeOf<Pipeline<boolean>>();
expectTypeOf(numbers().expand(async (n) => (n > 1 ? undefined : [n + 1]))).toEqualTypeOf<
  Pipeline<number>
>();
expectTypeOf(numbers().batch({ size: 2 }).take(1)).toEqualTypeOf<Pipeline<number[]>>();
expectTypeOf(
  numbers().pipe(
    map((n) => n.toFixed()),
    map((text) => [text]),
  ),
).toEqualTypeOf<Pipeline<string[]>>();
expectTypeOf(Pipeline.from([1, 'a']).partition((item) => typeof item === 'string')).toEqualTypeOf<
  [Pipeline<string>, Pipeline<number>]
>();
expectTypeOf(numbers().broadcast(2)).toEqualTypeOf<[Pipeline<number>, Pipeline<number>]>();
expectTypeOf(numbers().broadcast(Math.random())).toEqualTypeOf<Pipeline<number>[]>();

expectTypeOf(numbers().toArray()).toEqualTypeOf<Task<number[], PipelineProgress>>();
expectTypeOf(numbers().forEach((n) => n)).toEqualTypeOf<Task<void, PipelineProgress>>();
expectTypeOf(await numbers().reduce(async (text, n) => text + n, '')).toEqualTypeOf<string>();
expectTypeOf(from(numbers())).toEqualTypeOf<Observable<number>>();
for await (const n of numbers()) expectTypeOf(n).toEqualTypeOf<number>();

// @ts-expect-error: a promise is not a source
Pipeline.from(Promise.resolve([1]));
// @ts-expect-error: what is fed back must be of the items' type
numbers().expand(() => ['a']);
// @ts-expect-error: the option is timeoutMs
numbers().map(String, { timeout: 5 });
