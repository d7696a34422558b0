import { cancelTask, Task, TaskDriver, type Wait, type WaitDescription } from '../core/index.js';

/** The callers who share one run under `join`. Each has a task of its own, to await or cancel. */
export class Sharers {
  private readonly drivers = new Set<TaskDriver<unknown>>();

  constructor(private readonly shared: Task<unknown>) {
    shared.progress$.subscribe((progress) => this.forEach((driver) => driver.report(progress)));
  }

  add(): Task<unknown> {
    const { shared } = this;
    const driver = TaskDriver.forWork({ name: shared.name });
    this.drivers.add(driver);
    driver.waitFor(this.waitOf(driver));
    if (shared.progress !== undefined) driver.report(shared.progress);
    return driver.task;
  }

  markRunning(): void {
    this.forEach((driver) => driver.markRunning());
  }

  /** Gives everyone the outcome. Only the oldest task can report the fault, so it is reported once. */
  end(outcome: Task<unknown>): void {
    this.forEach((driver) => driver.endAs(outcome));
    this.observeFault(1);
  }

  observeFault(from = 0): void {
    for (const { task } of [...this.drivers].slice(from)) if (task.isFaulted) void task.error;
  }

  private forEach(visit: (driver: TaskDriver<unknown>) => void): void {
    [...this.drivers].forEach(visit);
  }

  private waitOf(driver: TaskDriver<unknown>): Wait {
    return {
      detach: (): void => undefined,
      describe: (): WaitDescription => ({ text: 'the run that it shares', tasks: [this.shared] }),
      cancelRequested: (reason): void => {
        // The last one stays until the body has ended, so that a fault in its clean-up has a reader.
        if (this.drivers.size === 1) return cancelTask(this.shared, reason);
        this.drivers.delete(driver);
        driver.endAs(Task.fromCanceled(reason));
      },
    };
  }
}
