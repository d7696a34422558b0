import type { OperatorFunction } from 'rxjs';
import { checkBody, type TaskFunction } from '../core/index.js';
import { flatten } from './flatten.js';
import {
  checkOperatorOptions,
  type MergeTaskOptions,
  type TaskOperatorOptions,
} from './options.js';
import type { RunPolicy } from './policy-queue.js';

/**
 * As `mergeMap`: runs a task for each value, and emits the results as they come. A fault errors the
 * stream with the original error. That, or an unsubscribe, cancels the other tasks.
 *
 * In every task operator, a body runs, and its result is emitted, in the async context that its
 * value arrived in. A cancel from elsewhere, such as the `signal` option, errors the stream with
 * `TaskCanceledError`.
 *
 * @example
 * ```ts
 * import { of } from 'rxjs';
 * import { mergeTask } from 'taskloom';
 *
 * of('/a', '/b', '/c')
 *   .pipe(mergeTask((url, { signal }) => fetch(url, { signal }), { concurrency: 2 }))
 *   .subscribe((response) => console.log(response.status));
 * ```
 */
export function mergeTask<T, R>(
  body: TaskFunction<T, R>,
  options?: TaskOperatorOptions<T> & Pick<MergeTaskOptions, 'concurrency'>,
): OperatorFunction<T, R> {
  return taskOperator('merge', body, options);
}

/**
 * As `concatMap`: runs a task for each value, once the one before has settled. Values wait in a
 * buffer with no limit. An unsubscribe cancels the running task and drops them.
 *
 * @example
 * ```ts
 * import { of } from 'rxjs';
 * import { concatTask } from 'taskloom';
 *
 * of('first', 'second')
 *   .pipe(concatTask((body, { signal }) => fetch('/log', { method: 'POST', body, signal })))
 *   .subscribe();
 * ```
 */
export function concatTask<T, R>(
  body: TaskFunction<T, R>,
  options?: TaskOperatorOptions<T>,
): OperatorFunction<T, R> {
  return taskOperator('concat', body, options);
}

/**
 * As `switchMap`: each value cancels the previous task, which then emits nothing, and starts the next
 * without waiting for it. If the canceled task faults, that goes to `unobservedFaults$`.
 *
 * @example
 * ```ts
 * import { Subject } from 'rxjs';
 * import { switchTask } from 'taskloom';
 *
 * const queries = new Subject<string>();
 * queries
 *   .pipe(switchTask((query, { signal }) => fetch(`/search?q=${query}`, { signal })))
 *   .subscribe((response) => console.log(response.url));
 * ```
 */
export function switchTask<T, R>(
  body: TaskFunction<T, R>,
  options?: TaskOperatorOptions<T>,
): OperatorFunction<T, R> {
  return taskOperator('switch', body, options);
}

/**
 * As `exhaustMap`: runs a task for a value, and ignores further values until it has settled. An
 * unsubscribe cancels the task.
 *
 * @example
 * ```ts
 * import { interval } from 'rxjs';
 * import { exhaustTask } from 'taskloom';
 *
 * interval(1000)
 *   .pipe(exhaustTask((_, { signal }) => fetch('/health', { signal })))
 *   .subscribe((response) => console.log(response.ok));
 * ```
 */
export function exhaustTask<T, R>(
  body: TaskFunction<T, R>,
  options?: TaskOperatorOptions<T>,
): OperatorFunction<T, R> {
  return taskOperator('exhaust', body, options);
}

/**
 * Runs one task at a time. Of the values that come meanwhile, it keeps only the newest, and runs
 * that next. So tasks never overlap, and the last value is never lost. An unsubscribe cancels the
 * running task, and drops the value that waits.
 *
 * @example
 * ```ts
 * import { Subject } from 'rxjs';
 * import { latestTask } from 'taskloom';
 *
 * const drafts = new Subject<string>();
 * drafts
 *   .pipe(latestTask((body, { signal }) => fetch('/draft', { method: 'PUT', body, signal })))
 *   .subscribe(() => console.log('Saved'));
 * ```
 */
export function latestTask<T, R>(
  body: TaskFunction<T, R>,
  options?: TaskOperatorOptions<T>,
): OperatorFunction<T, R> {
  return taskOperator('latest', body, options);
}

function taskOperator<T, R>(
  policy: RunPolicy,
  body: TaskFunction<T, R>,
  options: TaskOperatorOptions<T> | undefined,
): OperatorFunction<T, R> {
  checkBody(`${policy}Task`, body);
  const settings = checkOperatorOptions(policy, options);
  return (source) => flatten(source, body, settings);
}
