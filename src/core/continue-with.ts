import { defer, EMPTY, mergeMap, Observable } from 'rxjs';
import { resultStream } from './interop/streams.js';
import { cancelForOwner, currentTaskOwner, type TaskOwner } from './interop/task-owner.js';
import { Flag, requireRecord, type TaskRecord, type Waiter } from './lifecycle/task-record.js';
import { removeWaiter, whenSettled } from './lifecycle/waiters.js';
import { checkContinuation, continueFrom } from './running/continuation.js';
import type { ContinuationOptions } from './task-options.js';
import { asTask, type ContinuationOperator, type Task, type TaskFunction } from './task.js';

/**
 * Continues each task of a stream, and emits the continuations' results as they come. One that
 * `when` rules out emits nothing, and a fault errors the stream. Unsubscribing cancels the
 * continuations, but not their antecedents.
 *
 * @example
 * ```ts
 * import { of } from 'rxjs';
 * import { continueWith, Task } from 'taskloom';
 *
 * of(Task.fromResult(1), Task.fromError<number>(new Error('lost')))
 *   .pipe(continueWith((task) => String(task.error), { when: 'faulted' }))
 *   .subscribe(console.log); // Error: lost
 * ```
 */
export function continueWith<T, R>(
  body: TaskFunction<Task<T>, R>,
  options?: ContinuationOptions,
): ContinuationOperator<T, R> {
  const checked = checkContinuation('continueWith', body, options);
  const start = (task: Task<T>): TaskRecord =>
    continueFrom(requireRecord('continueWith', task), body, checked);
  const operator = (tasks: Observable<Task<T>>): Observable<R> =>
    defer(() => {
      const owner = currentTaskOwner();
      return tasks.pipe(mergeMap((task) => observeContinuation<R>(() => start(task), owner)));
    });
  return Object.assign(operator, { continueTask: (task: Task<T>) => asTask<R>(start(task)) });
}

function observeContinuation<R>(
  start: () => TaskRecord,
  owner: TaskOwner | undefined,
): Observable<R> {
  return new Observable((subscriber) => {
    const task = start();
    const waiter: Waiter = {
      settled: () =>
        (task.hasFlag(Flag.Skipped) ? EMPTY : resultStream<R>(task)).subscribe(subscriber),
    };
    whenSettled(task, waiter);
    return () => {
      removeWaiter(task, waiter);
      cancelForOwner(asTask(task), owner);
    };
  });
}
