import { InvalidTaskStateError } from '../faults/errors.js';
import { reportUnobserved } from '../faults/unobserved.js';
import { Status } from '../lifecycle/table.js';
import {
  Flag,
  isQueued,
  labelOf,
  type SchedulerAdapter,
  type TaskRecord,
} from '../lifecycle/task-record.js';
import { execute, type BodyWatcher } from '../running/execute.js';
import { post } from '../runtime/run-loop.js';
import { customAdapterOf } from './adapter.js';

/** The way into a subclass of `TaskScheduler`, whose methods are protected. */
export interface SchedulerMethods {
  readsOptions(): boolean;
  keepsOwnTime(): boolean;
  queueTask(task: TaskRecord): void;
  tryDequeue(task: TaskRecord): boolean;
  tryExecuteInline(task: TaskRecord): boolean;
}

/** Calls a scheduler's methods, which may be a user's, and so may throw or run a body too soon. */
export class SubclassAdapter implements SchedulerAdapter {
  constructor(
    private readonly methods: SchedulerMethods,
    /** Kept only for a subclass that does not list its own queue. */
    readonly queued: Set<TaskRecord> | undefined,
  ) {}

  get readsOptions(): boolean {
    return this.methods.readsOptions();
  }

  get keepsOwnTime(): boolean {
    return this.methods.keepsOwnTime();
  }

  queue(task: TaskRecord): void {
    task.setFlag(Flag.BeingQueued);
    this.queued?.add(task);
    try {
      this.methods.queueTask(task);
    } catch (error) {
      this.queued?.delete(task);
      throw error;
    }
  }

  dequeue(task: TaskRecord): void {
    this.queued?.delete(task);
    try {
      this.methods.tryDequeue(task);
    } catch (error) {
      reportUnobserved(task, error);
    }
  }

  tryInline(task: TaskRecord): boolean {
    if (!this.methods.tryExecuteInline(task)) return !isQueued(task);
    execute(task);
    return true;
  }

  /** Resolves when the body has ended, however it did. */
  execute(task: TaskRecord): Promise<void> {
    if (
      task.statusCode <= Status.WaitingToRun &&
      !(isQueued(task) && customAdapterOf(task) === this)
    ) {
      throw new InvalidTaskStateError(
        `TaskScheduler.execute: ${labelOf(task)} is not queued on this scheduler.`,
      );
    }
    this.queued?.delete(task);
    return new Promise((resolve) => {
      const watcher: BodyWatcher = { bodyEnded: () => resolve() };
      // A body never runs inside the call that queues it, even on a scheduler that would do so.
      if (task.hasFlag(Flag.BeingQueued)) post((late) => execute(late, watcher), task);
      else execute(task, watcher);
    });
  }
}
