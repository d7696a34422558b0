import { pollCancel, timeOut } from '../cancellation/cancel.js';
import { classifyFault } from '../cancellation/classify.js';
import { startDeadline } from '../cancellation/deadline.js';
import type { Fault } from '../faults/fault.js';
import { hooks } from '../lifecycle/hooks.js';
import { receiveEnding, trySettle } from '../lifecycle/settle.js';
import { Status, Transition } from '../lifecycle/table.js';
import { Flag, TaskRecord } from '../lifecycle/task-record.js';
import { transition } from '../lifecycle/transition.js';
import { whenSettled } from '../lifecycle/waiters.js';
import { endBody } from './finish.js';
import { asPromise, endingOf, endWithError } from './results.js';

/** Told when a body's promise has ended, which can be before its task settles. Must not throw. */
export interface BodyWatcher<T = TaskRecord> {
  /** Called just before the task takes its body's outcome, so it can still change that outcome. */
  bodyEnding?(task: T): void;
  bodyEnded(task: T): void;
}

let current: TaskRecord | undefined;

/** The task whose body is running, up to its first `await`. */
export function currentTask(): TaskRecord | undefined {
  return current;
}

/** Runs the body of a queued task, or returns false if it has been canceled. `watcher` is told either way. */
export function execute(task: TaskRecord, watcher?: BodyWatcher): boolean {
  if (task.statusCode === Status.WaitingToRun) {
    const request = pollCancel(task);
    if (request === undefined) {
      begin(task, watcher);
      return true;
    }
    trySettle(task, Transition.Cancel, request);
  }
  watcher?.bodyEnded(task);
  return false;
}

/** Moves a queued task to `running`, from when its time-out counts. */
export function markBegun(task: TaskRecord): void {
  if (task.hasFlag(Flag.HasOptions)) {
    const { timeoutMs = Infinity } = task.options;
    if (timeoutMs !== Infinity) startDeadline(task, timeoutMs, timeOut);
  }
  transition(task, Transition.Run);
}

/** Runs the body whether or not a cancel has been requested. */
export function begin(task: TaskRecord, watcher?: BodyWatcher): void {
  markBegun(task);
  const { asyncContext } = task;
  if (asyncContext === undefined) runBody.call(task, watcher);
  else asyncContext.runInAsyncScope(runBody, task, watcher);
}

function runBody(this: TaskRecord, watcher: BodyWatcher | undefined): void {
  let returned: unknown;
  try {
    returned = callAsCurrent(this);
    if (returned === this) {
      throw new TypeError('A body returned its own task, which would never end.');
    }
    const promise = TaskRecord.isRecord(returned) ? undefined : asPromise(returned);
    if (promise !== undefined) return awaitBody(this, promise, watcher);
  } catch (error) {
    return bodyThrew(this, error, watcher);
  }
  if (TaskRecord.isRecord(returned)) adopt(this, returned, watcher);
  else bodyReturned(this, returned, watcher);
}

function callAsCurrent(task: TaskRecord): unknown {
  const previous = current;
  current = task;
  try {
    return hooks.active ? callWithHooks(task) : callBody(task);
  } finally {
    current = previous;
  }
}

function callWithHooks(task: TaskRecord): unknown {
  return hooks.around(task, () => callBody(task));
}

function callBody(task: TaskRecord): unknown {
  const body = task.body as (first: unknown, second?: unknown) => unknown;
  const argument = task.heldValue;
  task.body = task.heldValue = undefined;
  // With a context for each call, V8 can leave out one that an inlined body never uses.
  if (task.hasFlag(Flag.TakesArgument)) return body(argument, task.createContext());
  return body(task.createContext());
}

function awaitBody(
  task: TaskRecord,
  promise: Promise<unknown>,
  watcher: BodyWatcher | undefined,
): void {
  promise.then(
    (result) => bodyReturned(task, result, watcher),
    (error: unknown) => bodyThrew(task, error, watcher),
  );
}

function bodyReturned(task: TaskRecord, result: unknown, watcher: BodyWatcher | undefined): void {
  watcher?.bodyEnding?.(task);
  endBody(task, Transition.Succeed, result);
  watcher?.bodyEnded(task);
}

function bodyThrew(task: TaskRecord, error: unknown, watcher: BodyWatcher | undefined): void {
  watcher?.bodyEnding?.(task);
  endWithError(task, error, endBody);
  watcher?.bodyEnded(task);
}

function adopt(task: TaskRecord, adopted: TaskRecord, watcher: BodyWatcher | undefined): void {
  task.waitingFor = {
    detach: () => undefined,
    describe: () => ({ text: 'the task that its body returned', tasks: [adopted] }),
  };
  whenSettled(adopted, {
    settled() {
      task.waitingFor = undefined;
      watcher?.bodyEnding?.(task);
      const ending = receiveEnding(adopted);
      if (ending === Transition.Fault) {
        // The adopted task may have failed only because it was given this task's signal.
        const outcome = classifyFault(adopted.heldValue as Fault, pollCancel(task));
        endBody(task, endingOf(outcome), outcome);
      } else endBody(task, ending, adopted.heldValue);
      watcher?.bodyEnded(task);
    },
  });
}
