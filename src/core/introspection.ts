// What the inspector and `explore` may read behind a task's public members. Nothing here changes a task.
import { isInstance } from './arguments/is-instance.js';
import { TaskTimeoutError } from './faults/errors.js';
import type { Fault } from './faults/fault.js';
import { Flag } from './lifecycle/task-record.js';
import type { WaitDescription } from './low-level.js';
import { givenSchedulerOf } from './scheduling/adapter.js';
import { asRecord, asTask, TaskScheduler, type Task } from './task.js';

export function waitOf(task: Task<unknown>): WaitDescription | undefined {
  const record = asRecord(task);
  if (record.hasFlag(Flag.AwaitsAntecedent)) {
    return { text: 'its antecedent', tasks: [record.heldValue as Task<unknown>] };
  }
  return record.waitingFor?.describe(record) as WaitDescription | undefined;
}

export function parentOf(task: Task<unknown>): Task<unknown> | undefined {
  const parent = task.isCanceled ? undefined : asRecord(task).extras?.parent;
  return parent && asTask(parent.owner);
}

export function childrenOf(task: Task<unknown>): Task<unknown>[] {
  return [...(asRecord(task).extras?.children?.running ?? [])].map(asTask);
}

/** There is none for work that happens elsewhere, such as in a worker. */
export function schedulerOfTask(task: Task<unknown>): TaskScheduler | undefined {
  if (!asRecord(task).hasFlag(Flag.Schedulable)) return undefined;
  return TaskScheduler.from(givenSchedulerOf(asRecord(task)) ?? TaskScheduler.default);
}

export function isCleaningUp(task: Task<unknown>): boolean {
  return asRecord(task).hasFlag(Flag.CleaningUp);
}

export function stopRequestOf(task: Task<unknown>): 'cancel' | 'time-out' | undefined {
  const record = asRecord(task);
  if (record.cancelRequest === undefined) return undefined;
  const timedOut =
    record.hasFlag(Flag.FaultsWithReason) &&
    isInstance(record.cancelRequest.reason, TaskTimeoutError);
  return timedOut ? 'time-out' : 'cancel';
}

/** A faulted task's first error, which is known without gathering the rest. */
export function firstErrorOf(task: Task<unknown>): unknown {
  return task.isFaulted ? (asRecord(task).heldValue as Fault).first : undefined;
}
