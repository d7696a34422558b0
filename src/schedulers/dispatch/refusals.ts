import { describeTask, TaskSchedulerError, type Task } from '../../core/index.js';
import { weightOf } from '../queue/task-queue.js';
import { describeRate, type Rate } from '../rates/rate.js';

export function refusal(task: Task<unknown>, why: string): TaskSchedulerError {
  return new TaskSchedulerError(`${describeTask(task)} was refused by its scheduler: ${why}`);
}

export function queueFullRefusal(task: Task<unknown>, maxQueued: number): TaskSchedulerError {
  return refusal(
    task,
    `the queue is full (maxQueued is ${maxQueued}). Await scheduler.whenReady() first, or raise maxQueued.`,
  );
}

/** The refusal of a task that weighs more than one of `rates` allows, if it does. */
export function weightRefusal(
  task: Task<unknown>,
  rates: readonly Rate[],
  option: 'rate' | 'ratePerKey',
): TaskSchedulerError | undefined {
  for (const rate of rates) {
    if (weightOf(task) <= rate.limit) continue;
    return refusal(
      task,
      `its weight of ${weightOf(task)} can never fit the ${option} of ${describeRate(rate)}. Lower the weight, or raise the limit.`,
    );
  }
  return undefined;
}
