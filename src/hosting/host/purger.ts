import type { Backend } from '../backend/backend.js';
import { Poller } from '../poller.js';

const MAX_PURGE = 500;
/** Lets runs that finish close together share a purge. */
const MIN_PAUSE_MS = 100;
/** Gives a `result` that is waiting time to read the outcome, even if it has to poll for it. */
const MIN_KEEP_MS = { shared: 1000, inMemory: 10 };

/** Removes the runs of a host's names that have been finished for `keepMs`. */
export class Purger {
  private readonly poller = new Poller(() => this.look());
  /** No finished run is left, and only a notice can bring another. */
  private isIdle = true;

  constructor(
    private readonly backend: Backend,
    private readonly names: readonly string[],
    private readonly keepMs: number,
    private readonly failed: (error: unknown) => void,
  ) {}

  /** A run may have finished. */
  wake(): void {
    if (this.isIdle && this.keepMs < Infinity) this.poller.wake();
  }

  stop(): Promise<void> {
    return this.poller.stop();
  }

  private async look(): Promise<number> {
    const { backend } = this;
    const keepMs = Math.max(this.keepMs, MIN_KEEP_MS[backend.isShared ? 'shared' : 'inMemory']);
    try {
      this.isIdle = !backend.isShared;
      const nextInMs = await backend.purge(this.names, keepMs, MAX_PURGE);
      if (nextInMs === undefined && this.isIdle) return Infinity;
      this.isIdle = false;
      // A run that finishes from now on has all of `keepMs` before it.
      return Math.max(nextInMs ?? keepMs, MIN_PAUSE_MS);
    } catch (error) {
      this.failed(error);
      return MIN_PAUSE_MS;
    }
  }
}
