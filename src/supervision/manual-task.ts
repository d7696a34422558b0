import {
  captureAsyncContext,
  type AsyncContext,
  TaskCanceledError,
  TaskDriver,
  type Task,
  type TaskOptions,
  type WaitDescription,
} from '../core/index.js';

/** A running task that is settled from outside, and that only passes a cancel on. */
export class ManualTask<T> {
  readonly task: Task<T>;
  resolve!: (result: T) => void;
  reject!: (error: unknown) => void;
  /** That of its body, for the tasks that are started on its behalf. */
  asyncContext: AsyncContext | undefined = undefined;
  private readonly driver: TaskDriver<T>;

  constructor(
    options: TaskOptions,
    describe: () => WaitDescription,
    onCancel: (reason: unknown) => void,
  ) {
    this.driver = TaskDriver.forWork(options);
    this.task = this.driver.task;
    this.driver.waitFor({ detach: () => undefined, describe, cancelRequested: onCancel });
    this.driver.run(() => {
      this.asyncContext = captureAsyncContext();
      return new Promise<T>((resolve, reject) => Object.assign(this, { resolve, reject }));
    });
  }

  get isCancelRequested(): boolean {
    return this.driver.isCancelRequested;
  }

  /** Ends it as canceled, with the reason of the request if there was one. */
  cancel(): void {
    this.reject(new TaskCanceledError());
  }
}
