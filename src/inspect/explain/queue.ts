import {
  schedulerOfTask,
  TaskScheduler,
  type Task,
  type WaitDescription,
} from '../../core/index.js';
import { whyQueued } from '../../schedulers/index.js';
import { label, list, schedulerName } from '../format.js';
import type { Cause } from './cause.js';
import type { TaskIndex } from './task-index.js';

export function queueCause(task: Task<unknown>, index: TaskIndex): Cause {
  const scheduler = schedulerOfTask(task);
  if (scheduler === undefined || scheduler === TaskScheduler.default) {
    return {
      describe: () => 'is queued on the default scheduler, and is about to run',
      blockers: [],
      needs: 'none',
      advice: 'It starts once the code that is running now returns or awaits.',
    };
  }
  const why = whyQueued(scheduler, task);
  return why === undefined ? customCause(scheduler, task, index) : limitCause(scheduler, why);
}

function limitCause(scheduler: TaskScheduler, { text, tasks = [] }: WaitDescription): Cause {
  const blockers = tasks.filter((task) => !task.isCompleted);
  const describe = (): string => {
    const holders = blockers.filter(({ status }) => status === 'running');
    return `is queued on ${schedulerName(scheduler)}, waiting for ${text}${heldBy(holders)}`;
  };
  return {
    describe,
    blockers,
    needs: 'any',
    advice: 'It starts as soon as that scheduler allows.',
  };
}

/** A user's own scheduler tells only its queue and its `maximumConcurrency`. */
function customCause(scheduler: TaskScheduler, task: Task<unknown>, index: TaskIndex): Cause {
  const running = index.runningOn(scheduler.id);
  const blockers = running.length >= scheduler.maximumConcurrency ? running : [];
  const describe = (): string => {
    const queue = scheduler.scheduledTasks();
    const ahead = queue.slice(0, Math.max(queue.indexOf(task), 0));
    const behind = ahead.length === 0 ? '' : `, behind ${list(ahead, label)}`;
    return `is queued on ${schedulerName(scheduler)}${behind}${heldBy(blockers)}`;
  };
  return { describe, blockers, needs: 'any', advice: 'It starts when that scheduler executes it.' };
}

function heldBy(holders: readonly Task<unknown>[]): string {
  if (holders.length === 0) return '';
  return `. ${holders.length === 1 ? 'The slot is' : 'The slots are'} held by ${list(holders, label)}`;
}
