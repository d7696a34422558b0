import type { HeapItem } from '../containers/index.js';
import type { TaskDriver, Wait, WaitDescription } from '../core/index.js';
import type { Request } from './protocol.js';

/** Whoever has a call at present: the group that queues it, or the worker that runs it. */
export interface CallHolder {
  cancel(call: Call): void;
  describe(call: Call): WaitDescription;
}

let arrivals = 0;

/** One call of a handler, from `run` until its task settles. */
export class Call implements Wait, HeapItem {
  readonly arrival: number = ++arrivals;
  holder: CallHolder | undefined = undefined;
  cancel: { readonly reason: unknown } | undefined = undefined;
  // These three belong to `CallQueue`.
  index = -1;
  ticket: number | undefined = undefined;
  mayBeOffered = true;

  constructor(
    readonly driver: TaskDriver<unknown>,
    readonly request: Request,
    readonly priority: number,
  ) {}

  /** Whether its task has been shown as `running`, and has not settled. */
  get isRunning(): boolean {
    return this.driver.task.status === 'running';
  }

  cancelRequested(reason: unknown): void {
    this.cancel = { reason };
    this.holder?.cancel(this);
  }

  describe(): WaitDescription {
    return this.holder?.describe(this) ?? { text: 'a worker' };
  }

  detach(): void {
    this.holder = undefined;
  }

  /** Ends it with an error, or as canceled if a cancel explains that. It need not have begun. */
  fail(error: unknown): void {
    this.holder = undefined;
    if (this.isRunning) this.driver.threw(error);
    else if (this.driver.isCancelRequested) this.driver.tryCancel();
    else this.driver.tryFail(error);
  }
}
