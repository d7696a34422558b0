import { TaskScheduler, type Task } from '../core/index.js';

/**
 * A scheduler that runs nothing until a test tells it to. It allows inline runs, so `runSynchronously`
 * and `executeSynchronously` do not wait for it. A canceled task leaves its queue.
 *
 * @example
 * ```ts
 * import { Task } from 'taskloom';
 * import { ManualScheduler } from 'taskloom/testing';
 *
 * const scheduler = new ManualScheduler();
 * const task = Task.run(() => 42, { scheduler });
 * scheduler.drain();
 * console.log(task.result);
 * ```
 */
export class ManualScheduler extends TaskScheduler {
  readonly #queue = new Set<Task<unknown>>();
  // A fresh iterator would step over every deleted entry again, which makes a drain quadratic.
  #front = this.#queue.values();

  /** Runs the oldest queued body, up to its first `await`. Returns false if there is none. */
  runNext(): boolean {
    const next = this.#front.next();
    if (next.done) {
      this.#front = this.#queue.values();
      return false;
    }
    this.#queue.delete(next.value);
    void this.execute(next.value);
    return true;
  }

  /** Runs bodies until the queue is empty, those queued meanwhile too. Returns how many. */
  drain(): number {
    let count = 0;
    while (this.runNext()) count++;
    return count;
  }

  override scheduledTasks(): Task<unknown>[] {
    return [...this.#queue];
  }

  protected override queueTask(task: Task<unknown>): void {
    this.#queue.add(task);
  }

  protected override tryDequeue(task: Task<unknown>): boolean {
    return this.#queue.delete(task);
  }

  protected override tryExecuteInline(task: Task<unknown>): boolean {
    void this.execute(task);
    return true;
  }
}
