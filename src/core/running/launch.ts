import type { SchedulerLike } from 'rxjs';
import { NO_OPTIONS } from '../arguments/options.js';
import { check, checkBody } from '../arguments/rules.js';
import { checkTaskOptions } from '../arguments/task-option-rules.js';
import { pollCancel } from '../cancellation/cancel.js';
import { InvalidTaskStateError } from '../faults/errors.js';
import { createCold } from '../lifecycle/create.js';
import { hooks } from '../lifecycle/hooks.js';
import { Status, STATUS_NAMES } from '../lifecycle/table.js';
import {
  extrasOf,
  Flag,
  labelOf,
  type AnyBody,
  type Parent,
  type TaskRecord,
} from '../lifecycle/task-record.js';
import { postCarriesContext } from '../runtime/run-loop.js';
import { givenSchedulerOf } from '../scheduling/adapter.js';
import { checkScheduling } from '../scheduling/check-scheduling.js';
import { schedulerRule } from '../scheduling/copies.js';
import type { TaskOptions } from '../task-options.js';
import { schedule } from './start.js';

/** Checks a user's body and options, and makes the blank task into one that has not started. */
export function prepare(
  task: TaskRecord,
  call: string,
  body: AnyBody,
  options: TaskOptions | undefined,
): TaskRecord {
  checkBody(call, body);
  const checked = checkTaskOptions(call, options);
  // The scheduler may yet be replaced by `start`, so its options are checked there.
  if (checked.scheduler !== undefined) task.adapterFor(checked.scheduler);
  return createCold(task, body, checked);
}

/** As `prepare`, and starts it. */
export function launch(
  task: TaskRecord,
  call: string,
  body: AnyBody,
  options: TaskOptions | undefined,
  parent?: Parent,
): TaskRecord {
  checkBody(call, body);
  const checked = checkTaskOptions(call, options);
  if (checked !== NO_OPTIONS) checkScheduling(task, call, checked, checked.scheduler);
  // Clean-ups and deadlines need the context again later, and a body with no parameter has neither.
  else if (postCarriesContext() && body.length === 0 && !hooks.active) {
    task.setFlag(Flag.ContextIsCarried);
  }
  schedule(createCold(task, body, checked, parent), false);
  return task;
}

export function launchScope(
  task: TaskRecord,
  body: AnyBody,
  options: TaskOptions | undefined,
): TaskRecord {
  task.setFlag(Flag.IsScope);
  // A task without extras settles by a shortcut that would not fail fast.
  extrasOf(task);
  return launch(task, 'Task.scope', body, options);
}

export function startCold(
  call: string,
  task: TaskRecord,
  scheduler: SchedulerLike | undefined,
  inline: boolean,
): void {
  if (scheduler !== undefined) check(call, 'scheduler', scheduler, schedulerRule);
  pollCancel(task);
  if (task.statusCode !== Status.Created) {
    throw new InvalidTaskStateError(
      `${call}: ${labelOf(task)} is ${STATUS_NAMES[task.statusCode]}. Only a task from Task.create can be started, and only once.`,
    );
  }
  checkScheduling(task, call, task.options, scheduler ?? givenSchedulerOf(task));
  if (scheduler !== undefined) {
    extrasOf(task).scheduler = scheduler;
    task.setFlag(Flag.HasScheduler);
  }
  schedule(task, inline);
}
