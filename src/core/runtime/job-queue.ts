import { Ring } from '../../containers/index.js';

export type Job<A = unknown> = (argument: A) => void;

/** Functions and their arguments, first in, first out, so that a job needs no closure. */
export class JobQueue {
  /** Each job is followed by its argument. */
  private readonly slots = new Ring<unknown>();

  get size(): number {
    return this.slots.size >> 1;
  }

  push<A>(job: Job<A>, argument: A): void {
    this.slots.push(job);
    this.slots.push(argument);
  }

  runNext(): void {
    const job = this.slots.shift() as Job;
    job(this.slots.shift());
  }

  /** Empties the queue into `take`, in order. */
  moveAll(take: (job: Job, argument: unknown) => void): void {
    while (this.size > 0) take(this.slots.shift() as Job, this.slots.shift());
  }

  /** The arguments that are queued for `job`, in order. */
  argumentsOf<A>(job: Job<A>): A[] {
    const slots = this.slots.toArray();
    return slots.filter((_, index) => index % 2 === 1 && slots[index - 1] === job) as A[];
  }
}
