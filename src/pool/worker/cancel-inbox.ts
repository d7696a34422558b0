import type { Cancel } from '../protocol.js';
import type { SharedWorkerState } from '../shared-worker-state.js';

/** How a worker with shared memory finds a cancel without going back to its event loop. */
export interface CancelPolling {
  readonly state: SharedWorkerState;
  /** Gives the latest cancel that was sent. It is called once `state` shows that there is one. */
  readLatest(): Cancel | undefined;
}

/** Holds the latest cancel that a worker has been sent. */
export class CancelInbox {
  onArrival: (() => void) | undefined = undefined;
  private latest: Cancel | undefined = undefined;

  constructor(private readonly polling?: CancelPolling) {}

  receive(cancel: Cancel): void {
    this.latest = cancel;
    this.onArrival?.();
  }

  /** The cancel of a call, if one has come. Until then this costs one read of shared memory. */
  find(callNumber: number): Cancel | undefined {
    if (this.latest?.[0] !== callNumber && this.polling?.state.isCanceled(callNumber)) {
      this.latest = this.polling.readLatest();
    }
    return this.latest?.[0] === callNumber ? this.latest : undefined;
  }
}
