import { pollCancel } from '../cancellation/cancel.js';
import { classifyError } from '../cancellation/classify.js';
import { Fault } from '../faults/fault.js';
import { hooks } from '../lifecycle/hooks.js';
import { settle } from '../lifecycle/settle.js';
import { Status, Transition, type Ending } from '../lifecycle/table.js';
import {
  extrasOf,
  Flag,
  isSettled,
  type Extras,
  type TaskRecord,
} from '../lifecycle/task-record.js';
import { transition } from '../lifecycle/transition.js';
import { ChildSet, failFast } from './child-set.js';
import { asPromise } from './results.js';

export function childSetOf(task: TaskRecord): ChildSet {
  return (extrasOf(task).children ??= new ChildSet(task, advance)) as ChildSet;
}

/** The body has ended. The task settles once its children and clean-ups have too. */
export function endBody(task: TaskRecord, ending: Ending, value: unknown): void {
  const { extras } = task;
  if (extras === undefined) {
    settle(task, ending, value);
    return;
  }
  // Its request was taken for dead, and was only slow.
  if (isSettled(task)) return;
  if (
    task.hasFlag(Flag.IsScope) &&
    ending !== Transition.Succeed &&
    pollCancel(task) === undefined
  ) {
    failFast(task, task, ending === Transition.Fault ? (value as Fault) : undefined);
  }
  extras.ending = ending;
  task.heldValue = value;
  advance(task);
}

function advance(task: TaskRecord): void {
  const extras = extrasOf(task);
  while (extras.ending !== undefined && !task.hasFlag(Flag.CleaningUp) && !isSettled(task)) {
    if (extras.children !== undefined && extras.children.running.size > 0) {
      if (task.statusCode === Status.Running) transition(task, Transition.WaitForChildren);
      return;
    }
    const cleanup = extras.cleanups?.pop();
    if (cleanup !== undefined) runCleanup(task, extras, cleanup);
    else if (!noticesCancel(task)) conclude(task, extras, extras.ending);
  }
}

// Noticing runs abort listeners, which may spawn or defer, so the caller has to look again.
function noticesCancel(task: TaskRecord): boolean {
  return task.cancelRequest === undefined && pollCancel(task) !== undefined;
}

function runCleanup(task: TaskRecord, extras: Extras, cleanup: () => unknown): void {
  const failed = (error: unknown): void => {
    const request = pollCancel(task);
    const outcome = request === undefined ? Fault.of(error) : classifyError(error, request);
    if (outcome instanceof Fault) (extras.cleanupErrors ??= []).push(outcome);
  };
  const resume = (): void => {
    task.clearFlag(Flag.CleaningUp);
    advance(task);
  };
  const start = (): Promise<unknown> | undefined => asPromise(cleanup());
  // The context of a task of another request is entered only later.
  let isLate = false;
  const call = (): void => {
    try {
      const pending = hooks.active ? hooks.around(task, start) : start();
      if (pending instanceof Promise) return void pending.then(undefined, failed).then(resume);
    } catch (error) {
      failed(error);
    }
    if (isLate) resume();
    else task.clearFlag(Flag.CleaningUp);
  };
  task.setFlag(Flag.CleaningUp);
  if (task.asyncContext === undefined) call();
  else task.asyncContext.runInAsyncScope(call, undefined);
  isLate = true;
}

function conclude(task: TaskRecord, extras: Extras, ending: Ending): void {
  const children = extras.children as ChildSet | undefined;
  const { cleanupErrors } = extras;
  if (
    children === undefined &&
    cleanupErrors === undefined &&
    !task.hasFlag(Flag.FaultsWithReason)
  ) {
    return settle(task, ending, task.heldValue);
  }
  const own: unknown[] = task.hasFlag(Flag.FaultsWithReason) ? [task.cancelRequest?.reason] : [];
  if (ending === Transition.Fault) own.push(task.heldValue);
  const others = [...(children?.close() ?? []), ...(cleanupErrors ?? [])];
  extras.cleanupErrors = undefined;
  const loss =
    task.hasFlag(Flag.IsScope) && ending === Transition.Succeed ? children?.loss : undefined;

  if (own.length > 0)
    settle(task, Transition.Fault, Fault.of(own[0], [...own.slice(1), ...others]));
  else if (others.length > 0) settle(task, Transition.Fault, Fault.gathered(others));
  else if (loss !== undefined) settle(task, Transition.Cancel, loss);
  else settle(task, ending, task.heldValue);
}
