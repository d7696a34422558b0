import type { CancelRequest } from '../cancellation/request.js';
import { InvalidTaskStateError, TaskCanceledError } from '../faults/errors.js';
import type { Fault } from '../faults/fault.js';
import { observe } from '../faults/observation.js';
import { Status, STATUS_NAMES } from './table.js';
import { extrasOf, isSettled, labelOf, type TaskRecord } from './task-record.js';

const NO_ERRORS: readonly unknown[] = Object.freeze([]);

export function canceledErrorOf(task: TaskRecord, request: CancelRequest): TaskCanceledError {
  return (extrasOf(task).canceledError ??=
    request.escaped ??
    new TaskCanceledError(`${labelOf(task)} was canceled.`, { cause: request.reason }));
}

/** What awaiting the task throws, if it has ended badly. Observes nothing. */
export function peekError(task: TaskRecord): unknown {
  const { statusCode, heldValue } = task;
  if (statusCode === Status.Canceled) return canceledErrorOf(task, heldValue as CancelRequest);
  return statusCode === Status.Faulted ? (heldValue as Fault).error : undefined;
}

/** As `peekError`, for a reader that thereby becomes responsible for the error. */
export function errorOf(task: TaskRecord): unknown {
  if (task.statusCode > Status.RanToCompletion) observe(task);
  return peekError(task);
}

export function errorsOf(task: TaskRecord): readonly unknown[] {
  if (task.statusCode !== Status.Faulted) return NO_ERRORS;
  observe(task);
  return (task.heldValue as Fault).errors;
}

export function resultOf(task: TaskRecord): unknown {
  if (task.statusCode === Status.RanToCompletion) return task.heldValue;
  throw isSettled(task) ? errorOf(task) : noResultYet(task);
}

function noResultYet(task: TaskRecord): Error {
  return new InvalidTaskStateError(
    `${labelOf(task)} is ${STATUS_NAMES[task.statusCode]} and has no result yet. Await the task first.`,
  );
}
