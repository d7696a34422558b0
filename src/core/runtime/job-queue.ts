const INITIAL_SLOTS = 64;
const KEPT_SLOTS = 4096;

type Job = (argument: unknown) => void;

/** A first-in, first-out ring of functions and their arguments, so that a job needs no closure. */
export class JobQueue {
  size = 0;
  private slots: unknown[] = emptySlots(INITIAL_SLOTS);
  private head = 0;

  push<A>(job: (argument: A) => void, argument: A): void {
    if (this.size * 2 === this.slots.length) this.grow();
    const slot = this.slotOf(this.size++);
    this.slots[slot] = job;
    this.slots[slot + 1] = argument;
  }

  runNext(): void {
    this.takeNext(run);
  }

  /** Removes the job at the front, and hands it to `take`. */
  takeNext(take: (job: Job, argument: unknown) => void): void {
    const { slots, head } = this;
    const job = slots[head] as Job;
    const argument = slots[head + 1];
    slots[head] = slots[head + 1] = undefined;
    this.head = this.slotOf(1);
    if (--this.size === 0 && slots.length > KEPT_SLOTS) {
      this.slots = emptySlots(INITIAL_SLOTS);
      this.head = 0;
    }
    take(job, argument);
  }

  /** Swaps the job at `index` with the one at the front. */
  promote(index: number): void {
    const { slots, head } = this;
    const slot = this.slotOf(index);
    [slots[head], slots[slot]] = [slots[slot], slots[head]];
    [slots[head + 1], slots[slot + 1]] = [slots[slot + 1], slots[head + 1]];
  }

  /** The arguments that are queued for `job`, in order. */
  argumentsOf<A>(job: (argument: A) => void): A[] {
    const found: A[] = [];
    for (let index = 0; index < this.size; index++) {
      const slot = this.slotOf(index);
      if (this.slots[slot] === job) found.push(this.slots[slot + 1] as A);
    }
    return found;
  }

  private slotOf(index: number): number {
    return (this.head + index * 2) & (this.slots.length - 1);
  }

  private grow(): void {
    const { slots, head } = this;
    const grown = emptySlots(slots.length * 2);
    for (let i = 0; i < slots.length; i++) grown[i] = slots[(head + i) & (slots.length - 1)];
    this.slots = grown;
    this.head = 0;
  }
}

function run(job: Job, argument: unknown): void {
  job(argument);
}

function emptySlots(length: number): unknown[] {
  return new Array<unknown>(length).fill(undefined);
}
