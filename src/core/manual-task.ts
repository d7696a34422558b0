import { TaskDriver } from './driver.js';
import { TaskCanceledError } from './faults/errors.js';
import { atomically } from './lifecycle/propagation.js';
import type { WaitDescription } from './low-level.js';
import { captureAsyncContext, type AsyncContext } from './runtime/async-context.js';
import type { TaskOptions } from './task-options.js';
import type { Task } from './task.js';

export interface ManualTaskOwner {
  describe(): WaitDescription;
  cancelRequested(reason: unknown): void;
  /** Does whatever can be done without waiting. It ends each `update`. */
  advance?(): void;
}

/** A running task with no body, for an owner such as a supervisor, which settles it from outside. */
export class ManualTask<T> {
  readonly task: Task<T>;
  resolve!: (result: T) => void;
  reject!: (error: unknown) => void;
  /** For the tasks that are started on its behalf. */
  asyncContext: AsyncContext | undefined = undefined;
  private readonly driver: TaskDriver<T>;

  constructor(
    options: TaskOptions,
    private readonly owner: ManualTaskOwner,
  ) {
    this.driver = TaskDriver.forWork(options);
    this.task = this.driver.task;
    const { describe, cancelRequested } = owner;
    this.driver.waitFor({ detach: () => undefined, describe, cancelRequested });
    this.driver.run(() => {
      this.asyncContext = captureAsyncContext();
      return new Promise<T>((resolve, reject) => Object.assign(this, { resolve, reject }));
    });
  }

  get isCancelRequested(): boolean {
    return this.driver.isCancelRequested;
  }

  /** Changes the owner's state, and has it advance. No user's code runs until both are done. */
  update(change?: () => void): void {
    atomically((owner) => {
      change?.();
      owner.advance?.();
    }, this.owner);
  }

  /** Ends it as canceled, with the reason of the request if there was one. */
  cancel(): void {
    this.reject(new TaskCanceledError());
  }
}
