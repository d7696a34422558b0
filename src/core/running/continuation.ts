import { checkOptions, NO_OPTIONS, type OptionRules } from '../arguments/options.js';
import { checkBody } from '../arguments/rules.js';
import { continuationOptionRules } from '../arguments/task-option-rules.js';
import { CancelRequest } from '../cancellation/request.js';
import { createWaiting, giveBody } from '../lifecycle/create.js';
import { propagate } from '../lifecycle/propagation.js';
import { settle } from '../lifecycle/settle.js';
import { STATUS_NAMES, Transition } from '../lifecycle/table.js';
import { Flag, isSettled, type AnyBody, type TaskRecord } from '../lifecycle/task-record.js';
import { addWaiter } from '../lifecycle/waiters.js';
import { checkScheduling } from '../scheduling/check-scheduling.js';
import type { ContinuationOptions } from '../task-options.js';
import { schedule } from './start.js';

/** Checks a continuation's arguments, and returns its options. */
export function checkContinuation(
  call: string,
  body: unknown,
  options: ContinuationOptions | undefined,
  optionRules: OptionRules<ContinuationOptions> = continuationOptionRules,
): ContinuationOptions {
  checkBody(call, body);
  if (options === undefined) return NO_OPTIONS;
  const checked = checkOptions(call, options, optionRules);
  return typeof checked.when === 'object' ? { ...checked, when: [...checked.when] } : checked;
}

/** Makes the blank task into one that waits for `activate`, and whose body then takes an argument. */
export function createContinuation(
  task: TaskRecord,
  body: AnyBody,
  options: ContinuationOptions,
): TaskRecord {
  if (options !== NO_OPTIONS) checkScheduling(task, 'A continuation', options, options.scheduler);
  giveBody(task, body);
  task.setFlag(Flag.TakesArgument);
  return createWaiting(task, options);
}

/** Starts a continuation. `trigger` is the task whose settling did it, if it had to wait for one. */
export function activate(
  task: TaskRecord,
  argument: unknown,
  trigger: TaskRecord | undefined,
): void {
  task.waitingFor = undefined;
  task.heldValue = argument;
  const inline =
    task.hasFlag(Flag.HasOptions) &&
    task.options.executeSynchronously === true &&
    (trigger === undefined || !trigger.hasFlag(Flag.RunsContinuationsAsynchronously));
  // An inline body may add another inline continuation, and so on without end.
  if (inline && trigger === undefined) propagate(scheduleInline, task);
  else schedule(task, inline);
}

function scheduleInline(task: TaskRecord): void {
  schedule(task, true);
}

/** Does nothing for a continuation that has been canceled meanwhile. */
export function antecedentSettled(task: TaskRecord, antecedent: TaskRecord): void {
  if (!task.hasFlag(Flag.AwaitsAntecedent)) return;
  task.clearFlag(Flag.AwaitsAntecedent);
  proceed(task, antecedent, antecedent);
}

/** The one implementation behind the `continueWith` method and operator. */
export function continueFrom(
  antecedent: TaskRecord,
  body: AnyBody,
  options: ContinuationOptions,
): TaskRecord {
  const task = createContinuation(antecedent.createBlank(), body, options);
  if (isSettled(task)) return task;
  if (isSettled(antecedent)) proceed(task, antecedent, undefined);
  else {
    task.heldValue = antecedent;
    task.setFlag(Flag.AwaitsAntecedent);
    addWaiter(antecedent, task);
  }
  return task;
}

function proceed(task: TaskRecord, antecedent: TaskRecord, trigger: TaskRecord | undefined): void {
  if (task.hasFlag(Flag.HasOptions) && isRuledOut(task, antecedent)) {
    task.setFlag(Flag.Skipped);
    settle(task, Transition.Cancel, task.cancelRequest ?? new CancelRequest(undefined));
  } else activate(task, antecedent, trigger);
}

function isRuledOut({ options: { when } }: TaskRecord, antecedent: TaskRecord): boolean {
  if (when === undefined) return false;
  const wanted: readonly string[] = typeof when === 'string' ? [when] : when;
  return !wanted.includes(STATUS_NAMES[antecedent.statusCode]);
}
