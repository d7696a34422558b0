import { of, type Observable } from 'rxjs';
import {
  concatTask,
  exhaustTask,
  mergeTask,
  observeTask,
  rateLimit,
  switchTask,
  Task,
} from 'taskloom';
import { expectTypeOf } from 'vitest';

expectTypeOf(observeTask(async () => 1)).toEqualTypeOf<Observable<number>>();
expectTypeOf(
  of(1).pipe(
    rateLimit({ limit: 1, intervalMs: 1 }),
    mergeTask(async (count) => count.toFixed(), { concurrency: 2 }),
    concatTask((text) => text.length),
    switchTask((count, { signal }) => Task.run(() => [count], { signal })),
    exhaustTask(async (counts) => new Set(counts)),
  ),
).toEqualTypeOf<Observable<Set<number>>>();
expectTypeOf(Task.fromResult(1).pipe(switchTask(async (count) => count > 0))).toEqualTypeOf<
  Task<boolean>
>();
// @ts-expect-error Only mergeTask has a concurrency.
concatTask(() => 1, { concurrency: 2 });
