import type { CancelRequest } from '../cancellation/request.js';
import { InvalidTaskStateError, TaskCanceledError } from '../faults/errors.js';
import type { Fault } from '../faults/fault.js';
import { observe } from '../faults/observation.js';
import { hooks } from '../runtime/hooks.js';
import { keepShapeOf } from '../runtime/shapes.js';
import { addWaiter, extrasOf, isSettled, type Cell, type Waiter } from './cell.js';
import { labelOf, taskOf } from './face.js';
import { propagate } from './propagation.js';
import { Status, STATUS_NAMES } from './table.js';

const NO_ERRORS: readonly unknown[] = Object.freeze([]);

export function canceledErrorOf(cell: Cell, request: CancelRequest): TaskCanceledError {
  return (extrasOf(cell).canceledError ??=
    request.escaped ??
    new TaskCanceledError(`${labelOf(cell)} was canceled.`, { cause: request.reason }));
}

/** What awaiting the task throws, if it has ended badly. */
export function errorOf(cell: Cell): unknown {
  if (cell.status === Status.Canceled) return canceledErrorOf(cell, cell.value as CancelRequest);
  if (cell.status !== Status.Faulted) return undefined;
  observe(cell);
  return (cell.value as Fault).error;
}

/** A faulted task's first error, for those who only look on. Observes nothing. */
export function peekError(cell: Cell): unknown {
  return cell.status === Status.Faulted ? (cell.value as Fault).first : undefined;
}

export function errorsOf(cell: Cell): readonly unknown[] {
  if (cell.status !== Status.Faulted) return NO_ERRORS;
  observe(cell);
  return (cell.value as Fault).errors;
}

export function resultOf(cell: Cell): unknown {
  if (cell.status === Status.RanToCompletion) return cell.value;
  if (isSettled(cell)) throw errorOf(cell);
  throw new InvalidTaskStateError(
    `${labelOf(cell)} is ${STATUS_NAMES[cell.status]} and has no result yet. Await the task first.`,
  );
}

class PromiseWaiter<T> implements Waiter {
  constructor(
    private readonly resolve: (result: T) => void,
    private readonly reject: (error: unknown) => void,
  ) {}

  settled(source: Cell): void {
    if (source.status === Status.RanToCompletion) this.resolve(source.value as T);
    else this.reject(errorOf(source));
  }
}

keepShapeOf(
  new PromiseWaiter(
    () => undefined,
    () => undefined,
  ),
);

/** A native promise of the outcome. From here on, native rules see to it that a fault is not lost. */
export function promiseOf<T>(cell: Cell): Promise<T> {
  observe(cell);
  if (hooks.active) hooks.awaited(taskOf(cell));
  // Saves an executor and a waiter.
  if (cell.status === Status.RanToCompletion && cell.waiters === undefined) {
    return Promise.resolve(cell.value as T);
  }
  return new Promise<T>((resolve, reject) => {
    const waiter = new PromiseWaiter(resolve, reject);
    if (!isSettled(cell)) addWaiter(cell, waiter);
    else if (cell.waiters === undefined) waiter.settled(cell);
    // Earlier waiters are still to be told, and handlers run in the order they were added.
    else propagate((source) => waiter.settled(source), cell);
  });
}

/** Resolves when the task settles, however it does. Observes nothing. */
export function settlementOf(cell: Cell): Promise<void> {
  if (isSettled(cell)) return Promise.resolve();
  if (hooks.active) hooks.awaited(taskOf(cell));
  return new Promise((resolve) => addWaiter(cell, { settled: () => resolve() }));
}
