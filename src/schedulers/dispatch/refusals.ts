import { labelOf, TaskSchedulerError, type Cell } from '../../core/index.js';
import { weightOf } from '../queue/task-queue.js';
import { describeRate, type Rate } from '../rates/rate.js';

export function refusal(cell: Cell, why: string): TaskSchedulerError {
  return new TaskSchedulerError(`${labelOf(cell)} was refused by its scheduler: ${why}`);
}

export function queueFullRefusal(cell: Cell, maxQueued: number): TaskSchedulerError {
  return refusal(
    cell,
    `the queue is full (maxQueued is ${maxQueued}). Await scheduler.whenReady() first, or raise maxQueued.`,
  );
}

/** The refusal of a task that weighs more than one of `rates` allows, if it does. */
export function weightRefusal(
  cell: Cell,
  rates: readonly Rate[],
  option: 'rate' | 'ratePerKey',
): TaskSchedulerError | undefined {
  for (const rate of rates) {
    if (weightOf(cell) <= rate.limit) continue;
    return refusal(
      cell,
      `its weight of ${weightOf(cell)} can never fit the ${option} of ${describeRate(rate)}. Lower the weight, or raise the limit.`,
    );
  }
  return undefined;
}
