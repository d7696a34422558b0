import type { Cell, Timer, Waiter } from '../../core/index.js';

/** The result of an item that gives nothing. */
export const SKIP: unique symbol = /* @__PURE__ */ Symbol('skip');

export interface JobOwner {
  attemptSettled(job: Job, attempt: Cell): void;
}

/** One item's stay in a stage, through all its attempts. */
export class Job implements Waiter {
  previous: Job | undefined = undefined;
  next: Job | undefined = undefined;
  key: unknown = undefined;
  /** The attempt in flight. */
  cell: Cell | undefined = undefined;
  /** Whether the body of the latest attempt has been called. */
  began = false;
  failures = 0;
  backoff: Timer | undefined = undefined;
  finished = false;
  /** Once finished, what the item gave. A stage may keep partial output here before that. */
  result: unknown = SKIP;

  constructor(
    private readonly owner: JobOwner,
    readonly item: unknown,
  ) {}

  settled(attempt: Cell): void {
    this.owner.attemptSettled(this, attempt);
  }
}

/** Jobs in order of arrival. Any of them can leave in constant time. */
export class JobList {
  first: Job | undefined = undefined;
  private last: Job | undefined = undefined;

  add(job: Job): void {
    job.previous = this.last;
    if (this.last === undefined) this.first = job;
    else this.last.next = job;
    this.last = job;
  }

  remove(job: Job): void {
    const { previous, next } = job;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
    job.previous = job.next = undefined;
  }

  toArray(): Job[] {
    const jobs: Job[] = [];
    for (let job = this.first; job !== undefined; job = job.next) jobs.push(job);
    return jobs;
  }
}
