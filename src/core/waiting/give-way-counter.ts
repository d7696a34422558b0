import { delayAwaiters } from '../low-level.js';
import { giveWay, pendingPass } from '../runtime/give-way.js';
import type { Task } from '../task.js';

const CALLS_BETWEEN_PASSES = 64;

/** Makes every so many calls give way, for calls that are too quick to do so each time. */
export class GiveWayCounter {
  private calls = 0;

  /** Counts a call. If it returns a promise, the caller should go on only after that. */
  count(): Promise<void> | undefined {
    if (++this.calls < CALLS_BETWEEN_PASSES) return pendingPass();
    this.calls = 0;
    return giveWay();
  }

  /**
   * Counts a call that returns `task`, and returns it. The task settles when it would have, so its
   * status stays true; only whoever awaits it may resume later. They still resume in order.
   */
  countFor<T extends Task<unknown>>(task: T): T {
    if (this.count() !== undefined) delayAwaiters(task);
    return task;
  }
}
