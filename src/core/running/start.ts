import { describeError } from '../arguments/describe.js';
import { isInstance } from '../arguments/is-instance.js';
import { pollCancel } from '../cancellation/cancel.js';
import { TaskSchedulerError } from '../faults/errors.js';
import { Fault } from '../faults/fault.js';
import { reportUnobserved } from '../faults/unobserved.js';
import { settle } from '../lifecycle/settle.js';
import { Status, Transition } from '../lifecycle/table.js';
import { Flag, isQueued, labelOf, type TaskRecord } from '../lifecycle/task-record.js';
import { transition } from '../lifecycle/transition.js';
import { customAdapterOf } from '../scheduling/adapter.js';
import { defaultAdapter } from '../scheduling/default-adapter.js';

/** Hands a task to its scheduler, unless it has been canceled. */
export function schedule(task: TaskRecord, inline: boolean): void {
  pollCancel(task);
  if (task.statusCode >= Status.WaitingToRun) return;
  transition(task, Transition.Schedule);
  if (!isQueued(task)) return;
  if (inline || task.hasFlag(Flag.HasScheduler)) offer(task, inline);
  else defaultAdapter.queue(task);
}

function offer(task: TaskRecord, inline: boolean): void {
  try {
    const adapter = customAdapterOf(task) ?? defaultAdapter;
    if (!(inline && adapter.tryInline(task))) adapter.queue(task);
  } catch (error) {
    if (isQueued(task)) settle(task, Transition.Fault, Fault.of(refusal(task, error)));
    else reportUnobserved(task, refusal(task, error));
  } finally {
    task.clearFlag(Flag.BeingQueued);
  }
}

function refusal(task: TaskRecord, error: unknown): TaskSchedulerError {
  if (isInstance(error, TaskSchedulerError)) return error;
  const message = `${labelOf(task)} was refused by its scheduler: ${describeError(error)}`;
  return new TaskSchedulerError(message, { cause: error });
}
