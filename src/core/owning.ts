// What schedulers, pipelines and supervisors need to own tasks without a promise for each.
// To them a `Cell` is an opaque handle: the task before its public face has been made.
import { Flag, isSettled, type AnyBody, type Cell } from './lifecycle/cell.js';
import { createCold } from './lifecycle/create.js';
import { schedule } from './running/start.js';
import { portOf } from './scheduling/scheduler.js';
import type { TaskFunction, TaskOptions } from './types.js';

/** A `created` task that will call `body(argument, context)`. `options` is checked, and shared. */
export function createCall<A>(
  body: TaskFunction<A, unknown>,
  argument: A,
  options: TaskOptions,
): Cell {
  const cell = createCold(body as AnyBody, options, portOf(options.scheduler));
  if (isSettled(cell)) return cell;
  cell.flags |= Flag.TakesArgument;
  cell.value = argument;
  return cell;
}

/** Queues a `created` task, or runs it inside this call if `inline` and its scheduler allows. */
export const startCell: (cell: Cell, inline: boolean) => void = schedule;
