import { EMPTY, mergeMap, Observable, type OperatorFunction } from 'rxjs';
import { NO_OPTIONS } from '../arguments/options.js';
import { check, rules } from '../arguments/rules.js';
import { cancelWithReason } from '../cancellation/cancel.js';
import { Flag, removeWaiter, whenSettled, type Cell, type Waiter } from '../lifecycle/cell.js';
import { requireCell, taskOf } from '../lifecycle/face.js';
import { checkContinuation, continueFrom } from '../running/continuation.js';
import type { Task } from '../task.js';
import type { ContinuationOptions, TaskFunction } from '../types.js';
import { following, lastValueOf } from './from.js';
import { resultStream } from './streams.js';

/** The `continueWith` operator: for a stream of tasks, and for `task.pipe`. */
export interface ContinuationOperator<T, R> extends OperatorFunction<Task<T>, R> {
  /** Continues a single task. This is what `task.pipe` calls. */
  readonly continueTask: (antecedent: Task<T>) => Task<R>;
}

/** A step of `task.pipe`: an RxJS operator on the result, or `continueWith` on the task itself. */
export type PipeStep<T, R> =
  OperatorFunction<T, R> | Pick<ContinuationOperator<T, R>, 'continueTask'>;

/**
 * Continues each task of a stream, and emits the continuations' results as they come. One that
 * `when` rules out emits nothing, and a fault errors the stream. Unsubscribing cancels the
 * continuations, but not their antecedents.
 */
export function continueWith<T, R>(
  body: TaskFunction<Task<T>, R>,
  options?: ContinuationOptions,
): ContinuationOperator<T, R> {
  const checked = checkContinuation('continueWith', body, options);
  const start = (task: Task<T>): Cell =>
    continueFrom(requireCell('continueWith', task), body, checked);
  const operator = mergeMap((task: Task<T>) => observeContinuation<R>(() => start(task)));
  return Object.assign(operator, { continueTask: (task: Task<T>) => taskOf<R>(start(task)) });
}

function observeContinuation<R>(start: () => Cell): Observable<R> {
  return new Observable((subscriber) => {
    const cell = start();
    const waiter: Waiter = {
      settled: () =>
        (cell.flags & Flag.Skipped ? EMPTY : resultStream<R>(cell)).subscribe(subscriber),
    };
    whenSettled(cell, waiter);
    return () => {
      removeWaiter(cell, waiter);
      cancelWithReason(cell, undefined);
    };
  });
}

export function pipeCell(source: Cell, steps: readonly PipeStep<unknown, unknown>[]): Cell {
  for (const step of steps) check('Task.pipe', 'each operator', step, rules.function);
  if (steps.length === 0) return following(taskOf(source));
  const made: Cell[] = [];
  const latest = (): Cell => made.at(-1) ?? source;
  let stream: Observable<unknown> | undefined;
  const flush = (): Cell => {
    if (stream !== undefined) made.push(lastValueOf(stream, NO_OPTIONS, latest()));
    stream = undefined;
    return latest();
  };
  for (const step of steps) {
    if ('continueTask' in step) {
      made.push(requireCell('Task.pipe', step.continueTask(taskOf(flush()))));
    } else stream = step(stream ?? resultStream(latest()));
  }
  const last = flush();
  // Nobody else can reach the tasks in between. Later ones go first, so that no cancel starts one.
  const cancelSteps = (): void =>
    made.reverse().forEach((cell) => cancelWithReason(cell, undefined));
  if (made.length > 1) whenSettled(last, { settled: cancelSteps });
  return last;
}
