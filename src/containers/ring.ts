const INITIAL_SLOTS = 8;
/** A ring that grew past this gives its memory back once it is empty. */
const KEPT_SLOTS = 4096;

// Filled, so that V8 gives every ring the same kind of array whatever it holds.
function emptySlots<T>(): (T | undefined)[] {
  return new Array<T | undefined>(INITIAL_SLOTS).fill(undefined);
}

/** A first-in, first-out queue that grows as needed. `Array.shift` is linear on a large array. */
export class Ring<T> {
  size = 0;
  /** Its length is a power of two, so a mask wraps an index around. */
  private slots = emptySlots<T>();
  private head = 0;

  push(item: T): void {
    if (this.size === this.slots.length) this.grow();
    const { slots } = this;
    slots[(this.head + this.size++) & (slots.length - 1)] = item;
  }

  /** Removes the oldest item. The ring must not be empty. */
  shift(): T {
    const { slots, head } = this;
    const item = slots[head] as T;
    slots[head] = undefined;
    this.head = (head + 1) & (slots.length - 1);
    if (--this.size === 0 && slots.length > KEPT_SLOTS) this.clear();
    return item;
  }

  /** Counts from the oldest item. `index` must be less than `size`. */
  at(index: number): T {
    return this.slots[this.slotOf(index)] as T;
  }

  /** `index` must be less than `size`. */
  set(index: number, item: T): void {
    this.slots[this.slotOf(index)] = item;
  }

  clear(): void {
    this.slots = emptySlots<T>();
    this.size = this.head = 0;
  }

  /** Oldest first. */
  toArray(): T[] {
    return Array.from({ length: this.size }, (_, index) => this.at(index));
  }

  private slotOf(index: number): number {
    return (this.head + index) & (this.slots.length - 1);
  }

  // Two copies of a full ring, end to end, hold its items in order from `head` on.
  private grow(): void {
    const { slots, head, size } = this;
    this.slots = slots
      .concat(slots)
      .fill(undefined, 0, head)
      .fill(undefined, head + size);
  }
}
