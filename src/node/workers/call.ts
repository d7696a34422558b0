import type { TaskDriver, Wait, WaitDescription } from '../../core/index.js';
import type { HeapItem } from '../../containers/index.js';
import type { Request } from './protocol.js';

/** Where a call is: in a queue, or on a worker. */
export interface Place {
  cancel(call: Call): void;
  describe(call: Call): WaitDescription;
}

let arrivals = 0;

/** One call of a handler, from `run` until its task settles. */
export class Call implements Wait, HeapItem {
  readonly arrival: number = ++arrivals;
  place: Place | undefined = undefined;
  cancel: { readonly reason: unknown } | undefined = undefined;
  // The queue's own notes.
  index = -1;
  ticket: number | undefined = undefined;
  fitsBoard = true;

  constructor(
    readonly driver: TaskDriver<unknown>,
    readonly request: Request,
    readonly priority: number,
  ) {}

  cancelRequested(reason: unknown): void {
    this.cancel = { reason };
    this.place?.cancel(this);
  }

  describe(): WaitDescription {
    return this.place?.describe(this) ?? { text: 'a worker' };
  }

  detach(): void {
    this.place = undefined;
  }

  /** Faults it, whether or not it has begun. */
  fail(error: unknown): void {
    this.place = undefined;
    if (this.driver.task.status === 'running') this.driver.threw(error);
    else if (this.driver.isCancelRequested) this.driver.tryCancel();
    else this.driver.tryFail(error);
  }
}
