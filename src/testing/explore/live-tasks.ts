import { describeTask, waitOf, type Task, type TaskHooks } from '../../core/index.js';

const MOST_LISTED = 12;

/** The tasks that a run has made and that have not settled. */
export class LiveTasks implements TaskHooks {
  private readonly tasks = new Set<Task<unknown>>();

  created(task: Task<unknown>): void {
    this.tasks.add(task);
  }

  moved(task: Task<unknown>): void {
    if (task.isCompleted) this.tasks.delete(task);
  }

  cancelAll(): void {
    for (const task of [...this.tasks]) task.cancel();
  }

  /** A line for each of the oldest, saying what it waits for. */
  describe(): string[] {
    const lines = [...this.tasks].slice(0, MOST_LISTED).map((task) => {
      const wait = waitOf(task)?.text;
      return `${describeTask(task)} ${wait === undefined ? `is ${task.status}` : `waits for ${wait}`}`;
    });
    const more = this.tasks.size - lines.length;
    return more > 0 ? [...lines, `and ${more} more`] : lines;
  }
}
