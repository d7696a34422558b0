import type { Settings } from '../options.js';
import type { PipelineRun } from './run.js';

/** No item yet. The outlet wakes its consumer when that may have changed. */
export const WAIT: unique symbol = /* @__PURE__ */ Symbol('wait');
/** No more items, ever. */
export const END: unique symbol = /* @__PURE__ */ Symbol('end');

/** The most items that one job of the run loop moves, so that an endless source cannot hog it. */
export const SLICE = 64;

/**
 * The output of one part of a running pipeline. Items move only when its consumer pulls them, which
 * gives back-pressure. A pull is a plain call, so an item costs no promise on its way.
 */
export interface Outlet {
  /** An item, `WAIT` or `END`. Once closed, it gives only results that were ready. Never throws. */
  pull(): unknown;
  /** Cancels work in flight, here and upstream. It may be called again, and from inside `pull`. */
  close(reason: unknown): void;
}

/** The part that pulls from an outlet. */
export interface Consumer {
  /** Has it pull again soon, but never inside this call. */
  readonly wake: () => void;
  /** Whether the pipeline's end keeps every result, so that holding them here saves no memory. */
  readonly keepsAll: () => boolean;
}

/** Starts a part, and all that is upstream of it. */
export type Open = (run: PipelineRun, consumer: Consumer) => Outlet;

/** A pipeline that has not started. */
export interface Plan {
  readonly open: Open;
  readonly settings: Settings;
}
