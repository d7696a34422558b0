/** A member of one heap at a time. It knows its index, so it can leave from the middle. */
export interface HeapItem {
  /** -1 while it is in no heap. */
  index: number;
}

/** A binary heap. Each change takes logarithmic time. */
export class Heap<Item extends HeapItem> {
  private items: Item[] = [];

  constructor(private readonly goesBefore: (a: Item, b: Item) => boolean) {}

  get size(): number {
    return this.items.length;
  }

  get first(): Item | undefined {
    return this.items[0];
  }

  /** Adds an item, or moves one whose rank has changed. */
  place(item: Item): void {
    if (item.index < 0) item.index = this.items.push(item) - 1;
    this.rise(item);
    this.sink(item);
  }

  /** Does nothing if the item has left already. */
  remove(item: Item): void {
    if (item.index < 0) return;
    const last = this.items.pop() as Item;
    if (last !== item) {
      this.items[(last.index = item.index)] = last;
      this.place(last);
    }
    item.index = -1;
    // `pop` may never give an array's memory back.
    if (this.items.length === 0) this.items = [];
  }

  /** A sorted copy. */
  toArray(): Item[] {
    return [...this.items].sort((a, b) => (this.goesBefore(a, b) ? -1 : 1));
  }

  private rise(item: Item): void {
    while (item.index > 0) {
      const parent = this.items[(item.index - 1) >> 1] as Item;
      if (!this.goesBefore(item, parent)) return;
      this.swap(item, parent);
    }
  }

  private sink(item: Item): void {
    const { items } = this;
    for (let left; (left = item.index * 2 + 1) < items.length;) {
      const rightIsFirst =
        left + 1 < items.length && this.goesBefore(items[left + 1] as Item, items[left] as Item);
      const child = items[rightIsFirst ? left + 1 : left] as Item;
      if (!this.goesBefore(child, item)) return;
      this.swap(item, child);
    }
  }

  private swap(a: Item, b: Item): void {
    const { index } = a;
    this.items[(a.index = b.index)] = a;
    this.items[(b.index = index)] = b;
  }
}

interface Ranked {
  readonly priority: number;
  readonly arrival: number;
}

/** Higher priority first, and ties in order of arrival. */
export function byPriority(a: Ranked, b: Ranked): boolean {
  return a.priority === b.priority ? a.arrival < b.arrival : a.priority > b.priority;
}
