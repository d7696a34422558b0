import type { SchedulerLike } from 'rxjs';
import { check, checkBody, rules } from '../arguments/rules.js';
import { checkTaskOptions } from '../arguments/task-options.js';
import { pollCancel } from '../cancellation/cancel.js';
import { InvalidTaskStateError } from '../faults/errors.js';
import { extrasOf, Flag, type AnyBody, type Cell, type Parent } from '../lifecycle/cell.js';
import { createCold } from '../lifecycle/create.js';
import { labelOf } from '../lifecycle/face.js';
import { Status, STATUS_NAMES } from '../lifecycle/table.js';
import { portOf } from '../scheduling/scheduler.js';
import type { TaskOptions } from '../types.js';
import { schedule } from './start.js';

/** Checks a user's body and options, and makes a task of them that has not started. */
export function prepare(
  call: string,
  body: AnyBody,
  options: TaskOptions | undefined,
  parent?: Parent,
): Cell {
  checkBody(call, body);
  const checked = checkTaskOptions(call, options);
  return createCold(body, checked, portOf(checked.scheduler), parent);
}

export function launch(
  call: string,
  body: AnyBody,
  options: TaskOptions | undefined,
  parent?: Parent,
): Cell {
  const cell = prepare(call, body, options, parent);
  schedule(cell, false);
  return cell;
}

export function launchScope(body: AnyBody, options: TaskOptions | undefined): Cell {
  const cell = prepare('Task.scope', body, options);
  cell.flags |= Flag.FailFast;
  // A task without extras settles by a shortcut that would not fail fast.
  extrasOf(cell);
  schedule(cell, false);
  return cell;
}

export function startCold(
  call: string,
  cell: Cell,
  scheduler: SchedulerLike | undefined,
  inline: boolean,
): void {
  if (scheduler !== undefined) check(call, 'scheduler', scheduler, rules.scheduler);
  pollCancel(cell);
  if (cell.status !== Status.Created) {
    throw new InvalidTaskStateError(
      `${call}: ${labelOf(cell)} is ${STATUS_NAMES[cell.status]}. Only a task from Task.create can be started, and only once.`,
    );
  }
  if (scheduler !== undefined) cell.port = portOf(scheduler);
  schedule(cell, inline);
}
