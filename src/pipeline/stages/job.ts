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
