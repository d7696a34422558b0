import {
  concatMap,
  exhaustMap,
  mergeMap,
  switchMap,
  type Observable,
  type OperatorFunction,
} from 'rxjs';
import {
  checkBody,
  checkOptions,
  checkTaskOptions,
  rules,
  taskOptionRules,
  type TaskFunction,
  type TaskOptions,
} from '../core/index.js';
import { observeCall } from './observe-call.js';

/** Options for `mergeTask`. Those of a task apply to each one. */
export interface MergeTaskOptions extends TaskOptions {
  /** The most tasks at once. Further values wait, in a buffer with no limit. Default: `Infinity`. */
  concurrency?: number | undefined;
}

/**
 * As `mergeMap`: runs a task for each value, and emits the results as they come. A fault errors the
 * stream with the original error. That, or an unsubscribe, cancels the other tasks.
 */
export function mergeTask<T, R>(
  body: TaskFunction<T, R>,
  options?: MergeTaskOptions,
): OperatorFunction<T, R> {
  checkBody('mergeTask', body);
  const { concurrency, ...taskOptions } = checkOptions('mergeTask', options, {
    ...taskOptionRules,
    concurrency: rules.limit,
  });
  return mergeMap((value) => observeCall(body, value, taskOptions), concurrency);
}

/**
 * As `concatMap`: runs a task for each value, once the one before has settled. Values wait in a
 * buffer with no limit. An unsubscribe cancels the running task and drops them.
 */
export function concatTask<T, R>(
  body: TaskFunction<T, R>,
  options?: TaskOptions,
): OperatorFunction<T, R> {
  return concatMap(project('concatTask', body, options));
}

/**
 * As `switchMap`: each value cancels the previous task, which then emits nothing, and starts the next
 * without waiting for it. If the canceled task faults, that goes to `unobservedFaults$`.
 */
export function switchTask<T, R>(
  body: TaskFunction<T, R>,
  options?: TaskOptions,
): OperatorFunction<T, R> {
  return switchMap(project('switchTask', body, options));
}

/**
 * As `exhaustMap`: runs a task for a value, and ignores further values until it has settled. An
 * unsubscribe cancels the task.
 */
export function exhaustTask<T, R>(
  body: TaskFunction<T, R>,
  options?: TaskOptions,
): OperatorFunction<T, R> {
  return exhaustMap(project('exhaustTask', body, options));
}

function project<T, R>(
  call: string,
  body: TaskFunction<T, R>,
  options: TaskOptions | undefined,
): (value: T) => Observable<R> {
  checkBody(call, body);
  const checked = checkTaskOptions(call, options);
  return (value) => observeCall(body, value, checked);
}
