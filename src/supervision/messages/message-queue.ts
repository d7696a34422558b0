const INITIAL_SLOTS = 16;
const KEPT_SLOTS = 2048;

/** A first-in, first-out ring, so that a queued message costs no allocation. */
export class MessageQueue {
  size = 0;
  private slots = emptySlots(INITIAL_SLOTS);
  private head = 0;

  push(message: unknown): void {
    if (this.size === this.slots.length) this.grow();
    this.slots[(this.head + this.size++) & (this.slots.length - 1)] = message;
  }

  /** The queue must not be empty. */
  shift(): unknown {
    const { slots, head } = this;
    const message = slots[head];
    slots[head] = undefined;
    this.head = (head + 1) & (slots.length - 1);
    if (--this.size === 0 && slots.length > KEPT_SLOTS) {
      this.slots = emptySlots(INITIAL_SLOTS);
      this.head = 0;
    }
    return message;
  }

  private grow(): void {
    const { slots, head, size } = this;
    this.slots = slots.slice(head).concat(slots.slice(0, head), emptySlots(size));
    this.head = 0;
  }
}

function emptySlots(length: number): unknown[] {
  return new Array<unknown>(length).fill(undefined);
}
