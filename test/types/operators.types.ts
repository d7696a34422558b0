import { of, type Observable } from 'rxjs';
import {
  concatTask,
  exhaustTask,
  latestTask,
  mergeTask,
  observeTask,
  rateLimit,
  switchTask,
  Task,
  type MergeTaskOptions,
  type TaskOptions,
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

expectTypeOf(
  of({ user: 'a', size: 1 }).pipe(
    mergeTask((job) => job, { key: (job) => job.user, weight: (job) => job.size, concurrency: 2 }),
    latestTask(async (job) => job.size, { priority: (job) => job.size }),
  ),
).toEqualTypeOf<Observable<number>>();
declare const taskOptions: TaskOptions;
declare const mergeOptions: MergeTaskOptions;
of(1).pipe(concatTask(String, taskOptions), mergeTask(String, mergeOptions));
// @ts-expect-error A priority is a number.
of(1).pipe(concatTask(String, { priority: () => 'high' }));
