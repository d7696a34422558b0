import type { BodyWatcher, Task } from '../../core/index.js';

const SPARES_KEPT = 1024;

class Slot implements BodyWatcher {
  task: Task<unknown> | undefined = undefined;

  constructor(
    private readonly owner: RunningTasks,
    public index: number,
  ) {}

  bodyEnding(task: Task<unknown>): void {
    this.owner.watcher.bodyEnding?.(task);
  }

  bodyEnded(task: Task<unknown>): void {
    this.owner.free(this, task);
  }
}

/** The tasks whose bodies are running. Unlike a Set, this neither hashes nor allocates for each. */
export class RunningTasks {
  size = 0;
  /** The first `size` are in use, and the rest are spares. */
  private readonly slots: Slot[] = [];

  constructor(readonly watcher: BodyWatcher) {}

  /** Adds a task. Run it with the watcher that this returns, which removes it when its body ends. */
  take(task: Task<unknown>): BodyWatcher {
    const index = this.size++;
    const slot = (this.slots[index] ??= new Slot(this, index));
    slot.task = task;
    return slot;
  }

  free(slot: Slot, task: Task<unknown>): void {
    const { slots } = this;
    const last = slots[--this.size] as Slot;
    slots[(last.index = slot.index)] = last;
    slots[(slot.index = this.size)] = slot;
    slot.task = undefined;
    if (slots.length > this.size + SPARES_KEPT) slots.length = this.size;
    this.watcher.bodyEnded(task);
  }

  /** Oldest first. */
  toArray(): Task<unknown>[] {
    const tasks = this.slots.slice(0, this.size).map((slot) => slot.task as Task<unknown>);
    return tasks.sort((a, b) => a.id - b.id);
  }
}
