import type { BodyWatcher, Cell } from '../../core/index.js';

const SPARES_KEPT = 1024;

class Slot implements BodyWatcher {
  cell: Cell | undefined = undefined;

  constructor(
    private readonly owner: RunningTasks,
    public index: number,
  ) {}

  bodyEnded(cell: Cell): void {
    this.owner.free(this, cell);
  }
}

/** The tasks whose bodies are running. Unlike a Set, this neither hashes nor allocates for each. */
export class RunningTasks {
  size = 0;
  /** The first `size` are in use, and the rest are spares. */
  private readonly slots: Slot[] = [];

  constructor(private readonly watcher: BodyWatcher) {}

  /** Adds a task. Run it with the watcher that this returns, which removes it when its body ends. */
  take(cell: Cell): BodyWatcher {
    const index = this.size++;
    const slot = (this.slots[index] ??= new Slot(this, index));
    slot.cell = cell;
    return slot;
  }

  free(slot: Slot, cell: Cell): void {
    const { slots } = this;
    const last = slots[--this.size] as Slot;
    slots[(last.index = slot.index)] = last;
    slots[(slot.index = this.size)] = slot;
    slot.cell = undefined;
    if (slots.length > this.size + SPARES_KEPT) slots.length = this.size;
    this.watcher.bodyEnded(cell);
  }

  /** Oldest first. */
  toArray(): Cell[] {
    const cells = this.slots.slice(0, this.size).map((slot) => slot.cell as Cell);
    return cells.sort((a, b) => a.id - b.id);
  }
}
