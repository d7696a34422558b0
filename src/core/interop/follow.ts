import { pollCancel } from '../cancellation/cancel.js';
import { receiveEnding, settle } from '../lifecycle/settle.js';
import { Transition } from '../lifecycle/table.js';
import {
  Flag,
  isSettled,
  TaskRecord,
  type Wait,
  type WaitDescription,
  type Waiter,
} from '../lifecycle/task-record.js';
import { removeWaiter, whenSettled } from '../lifecycle/waiters.js';
import { asPromise, endWithError } from '../running/results.js';
import { PromiseWatch, reportLateError } from './promise-watch.js';

/** True if a task without a body can still be given an outcome. */
export function isOpen(task: TaskRecord): boolean {
  pollCancel(task);
  return !isSettled(task);
}

/** Passes the outcome of one task on to another. */
class TaskWatch implements Wait, Waiter {
  constructor(
    private readonly task: TaskRecord,
    private readonly source: TaskRecord,
  ) {}

  settled(): void {
    if (isOpen(this.task)) settle(this.task, receiveEnding(this.source), this.source.heldValue);
  }

  detach(): void {
    removeWaiter(this.source, this);
  }

  describe(): WaitDescription {
    return { text: 'the task that it follows', tasks: [this.source] };
  }
}

/** A wait on something outside the library, which can be neither seen into nor let go of. */
export function opaqueWait(text: string): Wait {
  return { detach: () => undefined, describe: () => ({ text }) };
}

/** Settles a task that has no body with `value`, or with its outcome if it is a task or thenable. */
export function follow(task: TaskRecord, value: unknown): void {
  task.setFlag(Flag.Following);
  if (value === task) return rejectPassive(task, new TypeError('A task cannot follow itself.'));
  if (TaskRecord.isRecord(value)) {
    if (!isSettled(task)) whenSettled(value, (task.waitingFor = new TaskWatch(task, value)));
    return;
  }
  let promise: Promise<unknown> | undefined;
  try {
    promise = asPromise(value);
  } catch (error) {
    return rejectPassive(task, error);
  }
  if (promise === undefined) tryFulfil(task, value);
  else PromiseWatch.follow(task, promise, tryFulfil, tryReject);
}

function tryFulfil(task: TaskRecord, result: unknown): boolean {
  if (!isOpen(task)) return false;
  settle(task, Transition.Succeed, result);
  return true;
}

function tryReject(task: TaskRecord, error: unknown): boolean {
  if (!isOpen(task)) return false;
  endWithError(task, error, settle);
  return true;
}

/** Ends a task that has no body with an error. One that comes too late is reported, not lost. */
export function rejectPassive(task: TaskRecord, error: unknown): void {
  if (!tryReject(task, error)) reportLateError(task, error);
}
