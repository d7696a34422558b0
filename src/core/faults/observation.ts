import { extrasOf, Flag, type TaskRecord } from '../lifecycle/task-record.js';
import { postLast, postNextTurn } from '../runtime/run-loop.js';
import type { Fault } from './fault.js';
import { reportUnobserved } from './unobserved.js';

/** Someone has received the fault or the cancel, or is certain to. */
export function observe(task: TaskRecord): void {
  task.setFlag(Flag.Observed);
  task.extras?.parent?.childObserved(task);
}

/** True while the fault is nobody's responsibility. */
export function isUnclaimed(task: TaskRecord): boolean {
  return !task.hasFlag(Flag.Observed | Flag.Reported) && (task.extras?.holds ?? 0) === 0;
}

/** Hands a fault that nobody has observed to the parent, or else to the report. */
export function routeFault(task: TaskRecord): void {
  const { extras } = task;
  const isObserved = task.hasFlag(Flag.Observed);
  if (!isObserved && extras?.parent?.takeFault(task) === true) return;
  if (extras !== undefined) extras.parent = undefined;
  // Continuations that are already queued get to look first, however long the queue is.
  if (!isObserved) postLast(checkNextTurn, task);
}

/** A fan-in has received the fault, but could still be canceled before it passes it on. */
export function holdFault(task: TaskRecord): void {
  extrasOf(task).holds++;
}

export function releaseFault(task: TaskRecord): void {
  extrasOf(task).holds--;
  routeFault(task);
}

/** Puts off the report, for a reader that has yet to be handed the task. Observes nothing. */
export function postponeReport(task: TaskRecord): void {
  extrasOf(task).postponements++;
}

export function resumeReport(task: TaskRecord): void {
  extrasOf(task).postponements--;
  routeFault(task);
}

function checkNextTurn(task: TaskRecord): void {
  if (isDue(task)) postNextTurn(reportLast, task);
}

function reportLast(task: TaskRecord): void {
  postLast(reportIfDue, task);
}

function reportIfDue(task: TaskRecord): void {
  if (!isDue(task)) return;
  task.setFlag(Flag.Reported);
  reportUnobserved(task, (task.heldValue as Fault).error);
}

function isDue(task: TaskRecord): boolean {
  return isUnclaimed(task) && (task.extras?.postponements ?? 0) === 0;
}
