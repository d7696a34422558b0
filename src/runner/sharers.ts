import {
  cancelTask,
  isFaultUnclaimed,
  postNextTurn,
  Task,
  TaskDriver,
  type Wait,
  type WaitDescription,
} from '../core/index.js';

/** The callers who share one run under `join`. Each has a task of its own, to await or cancel. */
export class Sharers {
  private readonly drivers = new Set<TaskDriver<unknown>>();
  private isRunning = false;
  private oldest: Task<unknown> | undefined = undefined;

  constructor(private readonly shared: Task<unknown>) {
    shared.progress$.subscribe((progress) => this.forEach((driver) => driver.report(progress)));
  }

  add(): Task<unknown> {
    const { shared } = this;
    const driver = TaskDriver.forWork({ name: shared.name });
    this.drivers.add(driver);
    driver.waitFor(this.waitOf(driver));
    if (this.isRunning) driver.markRunning();
    if (shared.progress !== undefined) driver.report(shared.progress);
    return driver.task;
  }

  markRunning(): void {
    this.isRunning = true;
    this.forEach((driver) => driver.markRunning());
  }

  /** Gives everyone the outcome. */
  end(): void {
    const { shared } = this;
    const tasks = [...this.drivers].map(({ task }) => task);
    if (shared.isFaulted) postNextTurn(leaveOneReport, tasks);
    this.oldest = tasks[0];
    this.forEach((driver) => driver.endAs(shared));
    this.drivers.clear();
  }

  observeFault(): void {
    void this.oldest?.error;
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

/** They have one fault between them. The oldest reports it, and only if none of them is observed. */
function leaveOneReport(tasks: readonly Task<unknown>[]): void {
  for (const task of tasks.slice(tasks.every(isFaultUnclaimed) ? 1 : 0)) void task.error;
}
