import type { Cell } from '../../core/index.js';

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
  private slots: (Cell | number)[] = [];
  private head = 0;

  get first(): Cell | undefined {
    return this.size === 0 ? undefined : (this.slots[this.head] as Cell);
  }

  push(cell: Cell): void {
    this.slots.push(cell);
    this.lastId = cell.id;
    this.size++;
  }

  has(cell: Cell): boolean {
    return this.indexOf(cell) >= 0;
  }

  /** Returns false if the task is not here. */
  remove(cell: Cell): boolean {
    const index = this.indexOf(cell);
    if (index < 0) return false;
    const { slots } = this;
    slots[index] = cell.id;
    this.size--;
    while (this.head < slots.length && typeof slots[this.head] === 'number') this.head++;
    if (slots.length > this.size * 4 + GAPS_TOLERATED) {
      this.slots = this.peek(Infinity);
      this.head = 0;
    }
    return true;
  }

  /** The first `count` tasks. */
  peek(count: number): Cell[] {
    const cells: Cell[] = [];
    for (let index = this.head; index < this.slots.length && cells.length < count; index++) {
      const slot = this.slots[index] as Cell | number;
      if (typeof slot !== 'number') cells.push(slot);
    }
    return cells;
  }

  private indexOf(cell: Cell): number {
    if (this.first === cell) return this.head;
    let [low, high] = [this.head, this.slots.length - 1];
    while (low <= high) {
      const middle = (low + high) >>> 1;
      const slot = this.slots[middle] as Cell | number;
      if (slot === cell) return middle;
      if ((typeof slot === 'number' ? slot : slot.id) < cell.id) low = middle + 1;
      else high = middle - 1;
    }
    return -1;
  }
}
