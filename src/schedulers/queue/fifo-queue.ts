import type { Task } from '../../core/index.js';

const GAPS_TOLERATED = 32;

/**
 * Tasks that arrived in the order in which they were made, as nearly all do. Their ids are then
 * sorted, so a canceled one is found by binary search, and a task costs one array slot and no node.
 */
export class FifoQueue {
  size = 0;
  /** The id of the latest task to join. Only a task with a higher one may follow. */
  lastId = 0;
  /** A task that has left is replaced by its id, which keeps the order. */
  private slots: (Task<unknown> | number)[] = [];
  private head = 0;

  get first(): Task<unknown> | undefined {
    return this.size === 0 ? undefined : (this.slots[this.head] as Task<unknown>);
  }

  push(task: Task<unknown>): void {
    this.slots.push(task);
    this.lastId = task.id;
    this.size++;
  }

  has(task: Task<unknown>): boolean {
    return this.indexOf(task) >= 0;
  }

  /** Returns false if the task is not here. */
  remove(task: Task<unknown>): boolean {
    const index = this.indexOf(task);
    if (index < 0) return false;
    const { slots } = this;
    slots[index] = task.id;
    this.size--;
    while (this.head < slots.length && typeof slots[this.head] === 'number') this.head++;
    if (slots.length > this.size * 4 + GAPS_TOLERATED) {
      this.slots = this.peek(Infinity);
      this.head = 0;
    }
    return true;
  }

  /** The first `count` tasks. */
  peek(count: number): Task<unknown>[] {
    const tasks: Task<unknown>[] = [];
    for (let index = this.head; index < this.slots.length && tasks.length < count; index++) {
      const slot = this.slots[index] as Task<unknown> | number;
      if (typeof slot !== 'number') tasks.push(slot);
    }
    return tasks;
  }

  private indexOf(task: Task<unknown>): number {
    if (this.first === task) return this.head;
    let [low, high] = [this.head, this.slots.length - 1];
    while (low <= high) {
      const middle = (low + high) >>> 1;
      const slot = this.slots[middle] as Task<unknown> | number;
      if (slot === task) return middle;
      if ((typeof slot === 'number' ? slot : slot.id) < task.id) low = middle + 1;
      else high = middle - 1;
    }
    return -1;
  }
}
