import { from, map, of, type Observable } from 'rxjs';
import { continueWith, Task, TaskCompletionSource, TaskFactory, type TaskContext } from 'taskloom';
import { expectTypeOf } from 'vitest';

const count = Task.run(() => 1);
const text = Task.run(async () => 'a');

expectTypeOf(count).toEqualTypeOf<Task<number>>();
expectTypeOf(text).toEqualTypeOf<Task<string>>();
expectTypeOf(Task.run(() => text)).toEqualTypeOf<Task<string>>();
expectTypeOf(Task.run(async () => text)).toEqualTypeOf<Task<string>>();
expectTypeOf(Task.fromResult(text)).toEqualTypeOf<Task<string>>();
expectTypeOf(Task.from(of(1))).toEqualTypeOf<Task<number>>();
expectTypeOf(Task.from(Promise.resolve(1))).toEqualTypeOf<Task<number>>();
expectTypeOf(Task.run(({ spawn }) => spawn(() => true))).toEqualTypeOf<Task<boolean>>();
expectTypeOf(new TaskFactory().run(async () => 1)).toEqualTypeOf<Task<number>>();
expectTypeOf(new TaskCompletionSource<Date>().task).toEqualTypeOf<Task<Date>>();
expectTypeOf(await text).toEqualTypeOf<string>();

export const promise: Promise<number> = count;
export const general: Task<unknown>[] = [count, text];
expectTypeOf(await Promise.all([count, text])).toEqualTypeOf<[number, string]>();
expectTypeOf(from(count)).toEqualTypeOf<Observable<number>>();

expectTypeOf(await Task.whenAll([count, text, Promise.resolve(true)])).toEqualTypeOf<
  [number, string, boolean]
>();
expectTypeOf(await Task.whenAll(new Set([count]))).toEqualTypeOf<number[]>();
expectTypeOf(await Task.whenAll([1, 2].map(() => text))).toEqualTypeOf<string[]>();
expectTypeOf(await Task.whenAllSettled([count, text])).toEqualTypeOf<
  [Task<number>, Task<string>]
>();
expectTypeOf((await Task.whenAny([count, text])).task).toEqualTypeOf<Task<number> | Task<string>>();
expectTypeOf(await Task.whenN(1, [count, count])).toEqualTypeOf<number[]>();
expectTypeOf(await Task.firstSuccess([() => 1, async () => 'a'])).toEqualTypeOf<number | string>();
expectTypeOf(await Task.firstSuccess([({ signal }) => signal.aborted])).toEqualTypeOf<boolean>();
for await (const { task } of Task.whenEach([count]))
  expectTypeOf(task).toEqualTypeOf<Task<number>>();

expectTypeOf(count.continueWith((done) => `${done.result}`)).toEqualTypeOf<Task<string>>();
expectTypeOf(
  Task.continueWhenAll([count, text], ([a, b]) => b.result.repeat(a.result)),
).toEqualTypeOf<Task<string>>();
expectTypeOf(count.pipe(map((n) => n.toFixed()))).toEqualTypeOf<Task<string>>();
expectTypeOf(count.pipe(continueWith((done) => done.result.toFixed()))).toEqualTypeOf<
  Task<string>
>();
expectTypeOf(of(count).pipe(continueWith((done) => done.result > 0))).toEqualTypeOf<
  Observable<boolean>
>();

const reporting = Task.run(({ report }: TaskContext<number>) => report(0.5));
expectTypeOf(reporting.progress$).toEqualTypeOf<Observable<number>>();
general.push(reporting);

// @ts-expect-error: the option is timeoutMs
Task.run(() => 1, { timeout: 5 });
// @ts-expect-error: when applies to continueWith alone
Task.continueWhenAll([count], () => 1, { when: 'faulted' });
