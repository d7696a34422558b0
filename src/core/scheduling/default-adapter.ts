import {
  Flag,
  isQueued,
  type SchedulerAdapter,
  type TaskRecord,
} from '../lifecycle/task-record.js';
import { execute } from '../running/execute.js';
import { post, postedArguments, postInOrder, postNextTurn } from '../runtime/run-loop.js';

/** The default scheduler's queue is the run loop itself. */
export const defaultAdapter: SchedulerAdapter = {
  readsOptions: false,
  keepsOwnTime: false,
  queue(task) {
    if (!task.hasFlag(Flag.HasOptions)) post(execute, task);
    else if (task.hasFlag(Flag.KeepsOrder)) postInOrder(execute, task);
    else if (task.options.preferFairness === true) postNextTurn(execute, task);
    else post(execute, task);
  },
  // The run loop empties within a few turns, and `execute` skips a canceled task.
  dequeue: () => undefined,
  tryInline(task) {
    execute(task);
    return true;
  },
};

export function queuedByDefault(): TaskRecord[] {
  return postedArguments<TaskRecord>(execute).filter(isQueued);
}
