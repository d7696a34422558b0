const INITIAL_SLOTS = 8;
const KEPT_SLOTS = 1024;

/** A first-in, first-out buffer that grows as needed. `Array.shift` is linear on a large array. */
export class Ring<T> {
  size = 0;
  private slots = new Array<T | undefined>(INITIAL_SLOTS);
  private head = 0;

  push(item: T): void {
    if (this.size === this.slots.length) this.grow();
    this.slots[(this.head + this.size++) & (this.slots.length - 1)] = item;
  }

  /** The ring must not be empty. */
  shift(): T {
    const { slots, head } = this;
    const item = slots[head] as T;
    slots[head] = undefined;
    this.head = (head + 1) & (slots.length - 1);
    if (--this.size === 0 && slots.length > KEPT_SLOTS) {
      this.slots = new Array<T | undefined>(INITIAL_SLOTS);
      this.head = 0;
    }
    return item;
  }

  private grow(): void {
    const { slots, head } = this;
    this.slots = [...slots.slice(head), ...slots.slice(0, head)];
    this.slots.length *= 2;
    this.head = 0;
  }
}
