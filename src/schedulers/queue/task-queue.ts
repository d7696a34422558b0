import type { Cell } from '../../core/index.js';
import { byPriority, Heap, type HeapItem } from './heap.js';
import { Line } from './line.js';

/** A task with a priority or a key, or one that arrived after a younger task. */
interface Entry extends HeapItem {
  readonly cell: Cell;
  readonly lane: Lane;
  readonly priority: number;
  readonly arrival: number;
  /** The id of the last task to join the line before this one arrived. */
  readonly afterId: number;
}

/** The entries of one key, and how many slots that key holds. */
class Lane implements HeapItem {
  index = -1;
  held = 0;
  readonly entries = new Heap<Entry>(byPriority);

  constructor(readonly key: unknown) {}
}

function laneGoesBefore(a: Lane, b: Lane): boolean {
  return byPriority(a.entries.first as Entry, b.entries.first as Entry);
}

function goesBeforeLine(entry: Entry, cell: Cell): boolean {
  return entry.priority === 0 ? entry.afterId < cell.id : entry.priority > 0;
}

/** Waiting tasks, by priority and then by arrival. Those whose key is busy are passed over. */
export class TaskQueue {
  private readonly line = new Line();
  private readonly entries = new Map<Cell, Entry>();
  /** Only keys with a task that waits or holds a slot. Tasks without one share `undefined`. */
  private readonly lanes = new Map<unknown, Lane>();
  /** Lanes that have both an entry and room for it. */
  private readonly open = new Heap(laneGoesBefore);
  private arrivals = 0;

  constructor(readonly concurrencyPerKey: number) {}

  get size(): number {
    return this.line.size + this.entries.size;
  }

  /** The task to start next. */
  get next(): Cell | undefined {
    const cell = this.line.first;
    const entry = this.entries.size === 0 ? undefined : this.open.first?.entries.first;
    if (entry === undefined) return cell;
    return cell === undefined || goesBeforeLine(entry, cell) ? entry.cell : cell;
  }

  add(cell: Cell): void {
    const { priority = 0 } = cell.options;
    const key = this.keyOf(cell);
    const afterId = this.line.lastId;
    if (priority === 0 && key === undefined && cell.id > afterId) return this.line.push(cell);
    const lane = this.laneOf(key);
    const entry: Entry = { index: -1, cell, lane, priority, arrival: this.arrivals++, afterId };
    this.entries.set(cell, entry);
    lane.entries.place(entry);
    this.review(lane);
  }

  has(cell: Cell): boolean {
    return this.entries.has(cell) || this.line.has(cell);
  }

  /** Returns false if the task is not here. */
  remove(cell: Cell): boolean {
    const entry = this.entries.size === 0 ? undefined : this.entries.get(cell);
    if (entry === undefined) return this.line.remove(cell);
    this.entries.delete(cell);
    entry.lane.entries.remove(entry);
    this.review(entry.lane);
    return true;
  }

  /** Counts a slot that the task takes, or gives back, against its key. */
  countSlot(cell: Cell, change: 1 | -1): void {
    const key = this.keyOf(cell);
    if (key === undefined) return;
    const lane = this.laneOf(key);
    lane.held += change;
    this.review(lane);
  }

  /** The key that limits the task, if any does. */
  keyOf(cell: Cell): unknown {
    return this.concurrencyPerKey === Infinity ? undefined : cell.options.key;
  }

  keyIsBusy(cell: Cell): boolean {
    return (this.lanes.get(this.keyOf(cell))?.held ?? 0) >= this.concurrencyPerKey;
  }

  /** Every task, in the order in which they would start if no key were busy. */
  toArray(): Cell[] {
    const entries = [...this.entries.values()].sort((a, b) => (byPriority(a, b) ? -1 : 1));
    const merged: Cell[] = [];
    let taken = 0;
    for (const cell of this.line.toArray()) {
      for (let entry; (entry = entries[taken]) && goesBeforeLine(entry, cell); taken++) {
        merged.push(entry.cell);
      }
      merged.push(cell);
    }
    return merged.concat(entries.slice(taken).map((entry) => entry.cell));
  }

  private laneOf(key: unknown): Lane {
    let lane = this.lanes.get(key);
    if (lane === undefined) this.lanes.set(key, (lane = new Lane(key)));
    return lane;
  }

  private review(lane: Lane): void {
    const isEmpty = lane.entries.first === undefined;
    if (isEmpty || lane.held >= this.concurrencyPerKey) this.open.remove(lane);
    else this.open.place(lane);
    if (isEmpty && lane.held === 0) this.lanes.delete(lane.key);
  }
}
