import type { Cell } from '../../core/index.js';

const GAPS_TOLERATED = 32;

/**
 * Tasks that arrived in the order in which they were made, as nearly all do. Their ids are then
 * sorted, so a canceled one is found by binary search, and a task costs one array slot and no node.
 */
export class Line {
  size = 0;
  /** The id of the latest task to join. Only a task with a higher one may follow. */
  lastId = 0;
  /** A task that has left is replaced by its id, which keeps the order. */
  private places: (Cell | number)[] = [];
  private head = 0;

  get first(): Cell | undefined {
    return this.size === 0 ? undefined : (this.places[this.head] as Cell);
  }

  push(cell: Cell): void {
    this.places.push(cell);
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
    const { places } = this;
    places[index] = cell.id;
    this.size--;
    while (this.head < places.length && typeof places[this.head] === 'number') this.head++;
    if (places.length > this.size * 4 + GAPS_TOLERATED) {
      this.places = this.toArray();
      this.head = 0;
    }
    return true;
  }

  toArray(): Cell[] {
    return this.places.slice(this.head).filter((place) => typeof place !== 'number');
  }

  private indexOf(cell: Cell): number {
    if (this.first === cell) return this.head;
    let [low, high] = [this.head, this.places.length - 1];
    while (low <= high) {
      const middle = (low + high) >>> 1;
      const place = this.places[middle] as Cell | number;
      if (place === cell) return middle;
      if ((typeof place === 'number' ? place : place.id) < cell.id) low = middle + 1;
      else high = middle - 1;
    }
    return -1;
  }
}
