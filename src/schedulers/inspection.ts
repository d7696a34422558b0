import {
  clock,
  schedulerOfTask,
  type Task,
  type TaskScheduler,
  type WaitDescription,
} from '../core/index.js';
import { dispatchers } from './dispatch/registry.js';
import type { RateUse } from './rates/rate-window.js';

/** A scheduler with limits, at one moment and in this process. A limit that is not set is `Infinity`. */
export interface SchedulerState {
  /** The name of a shared limit. */
  readonly name?: string | undefined;
  readonly queued: number;
  readonly running: number;
  readonly paused: boolean;
  readonly concurrency: number;
  readonly concurrencyPerKey: number;
  readonly maxQueued: number;
  readonly rates: readonly RateUse[];
}

/** The state of a scheduler with limits, or `undefined` for any other scheduler. */
export function inspectScheduler(scheduler: TaskScheduler): SchedulerState | undefined {
  const dispatcher = dispatchers.get(scheduler);
  if (dispatcher === undefined) return undefined;
  const { queue, gate, slotsHeld, concurrency, maxQueued } = dispatcher;
  return {
    name: dispatcher.name,
    queued: queue.size,
    running: slotsHeld,
    paused: gate.pauseMs > 0,
    concurrency,
    concurrencyPerKey: queue.concurrencyPerKey,
    maxQueued,
    rates: gate.window?.use(clock.elapsed()) ?? [],
  };
}

/**
 * What a task that is queued on a scheduler with limits waits for; otherwise `undefined`. Its `tasks`
 * hold the slots or the key, so that any one of them ending helps, or else are the task in front.
 * The cost does not grow with the queue.
 */
export function whyQueued(
  scheduler: TaskScheduler,
  task: Task<unknown>,
): WaitDescription | undefined {
  if (task.status !== 'waitingToRun' || schedulerOfTask(task) !== scheduler) return undefined;
  return dispatchers.get(scheduler)?.describeWait(task);
}
