import type { SchedulerLike } from 'rxjs';
import { Flag, type SchedulerAdapter, type TaskRecord } from '../lifecycle/task-record.js';

/** The scheduler that a task was given, in its options or at its start. */
export function givenSchedulerOf(task: TaskRecord): SchedulerLike | undefined {
  return task.extras?.scheduler ?? task.options.scheduler;
}

/** The way to the scheduler that will run the body, if the task was given one. */
export function customAdapterOf(task: TaskRecord): SchedulerAdapter | undefined {
  if (!task.hasFlag(Flag.HasScheduler) || !task.hasFlag(Flag.Schedulable)) return undefined;
  return task.adapterFor(givenSchedulerOf(task) as SchedulerLike);
}
