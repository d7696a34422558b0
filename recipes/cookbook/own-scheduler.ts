// Write your own scheduler. This one runs one body at a time, and the newest first.
import { Task, TaskScheduler } from 'taskloom';

class NewestFirst extends TaskScheduler {
  readonly #stack: Task<unknown>[] = [];
  #busy = false;

  override get maximumConcurrency(): number {
    return 1;
  }

  protected override queueTask(task: Task<unknown>): void {
    this.#stack.push(task);
    if (!this.#busy) void this.#work();
  }

  async #work(): Promise<void> {
    this.#busy = true;
    // `execute` resolves when the body has ended, never rejects, and skips a canceled task.
    for (let task; (task = this.#stack.pop());) await this.execute(task);
    this.#busy = false;
  }
}

const scheduler = new NewestFirst();
await Task.whenAll(
  [1, 2, 3, 4].map((page) => Task.run(() => console.log(`page ${page}`), { scheduler })),
);
