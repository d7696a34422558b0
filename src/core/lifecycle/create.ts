// Each function here takes a blank task and checked options, and returns the task. Its signal or its
// parent may have canceled it by then.
import { NO_OPTIONS } from '../arguments/options.js';
import { pollCancel, requestCancel } from '../cancellation/cancel.js';
import { timeoutErrorOf } from '../cancellation/deadline.js';
import { requestOf, subscribeToSignal } from '../cancellation/signals.js';
import { Fault } from '../faults/fault.js';
import { captureAsyncContext } from '../runtime/async-context.js';
import { clock } from '../runtime/clock.js';
import type { ContinuationOptions, TaskOptions } from '../task-options.js';
import { hooks } from './hooks.js';
import { settle, trySettle } from './settle.js';
import { Transition, type Ending } from './table.js';
import {
  extrasOf,
  Flag,
  isSettled,
  type AnyBody,
  type Parent,
  type TaskRecord,
} from './task-record.js';
import { transition } from './transition.js';

/** A task with a body, in `created`. */
export function createCold(
  task: TaskRecord,
  body: AnyBody,
  options: ContinuationOptions,
  parent?: Parent,
): TaskRecord {
  giveBody(task, body);
  parent?.add(task);
  register(task, options);
  const inherited = parent && pollCancel(parent.owner);
  if (inherited !== undefined) requestCancel(task, inherited);
  return task;
}

/** A task in `waitingForActivation`. Its time-out waits for a body to begin. */
export function createWaiting(task: TaskRecord, options: ContinuationOptions): TaskRecord {
  register(task, options);
  if (!isSettled(task)) transition(task, Transition.Wait);
  return task;
}

/** A task with no body, settled from outside. A cancel or a time-out ends it at once. */
export function createPassive(task: TaskRecord, options: TaskOptions): TaskRecord {
  createWaiting(task, options);
  if (!task.hasFlag(Flag.HasOptions)) return task;
  const { timeoutMs = Infinity } = options;
  if (timeoutMs !== Infinity && !isSettled(task)) {
    extrasOf(task).timer = clock.startTimer(timeoutMs, expire, task);
  }
  return task;
}

export function createSettled(task: TaskRecord, ending: Ending, value: unknown): TaskRecord {
  settle(createWaiting(task, NO_OPTIONS), ending, value);
  return task;
}

/** The body will run on the task's scheduler, in the async context of this call. */
export function giveBody(task: TaskRecord, body: AnyBody): void {
  task.body = body;
  if (!task.hasFlag(Flag.ContextIsCarried)) task.asyncContext = captureAsyncContext();
  task.setFlag(Flag.Schedulable);
}

function expire(task: TaskRecord): void {
  trySettle(task, Transition.Fault, Fault.of(timeoutErrorOf(task)));
}

function register(task: TaskRecord, options: ContinuationOptions): void {
  task.initialise(options);
  if (hooks.active) hooks.created(task, task.extras?.parent?.owner);
  if (options !== NO_OPTIONS) applyOptions(task, options);
}

function applyOptions(task: TaskRecord, options: ContinuationOptions): void {
  task.setFlag(Flag.HasOptions);
  if (options.scheduler !== undefined) task.setFlag(Flag.HasScheduler);
  if (options.lazyCancellation === true) task.setFlag(Flag.Lazy);
  if (options.runContinuationsAsynchronously === true) {
    task.setFlag(Flag.RunsContinuationsAsynchronously);
  }
  const { signal } = options;
  if (signal === undefined) return;
  task.setFlag(Flag.HasSignal);
  if (signal.aborted) requestCancel(task, requestOf(signal));
  else task.ownDetails().signalSubscription = subscribeToSignal(signal, task, requestCancel);
}
