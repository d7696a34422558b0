import type { Settings } from '../options.js';
import type { Run } from './run.js';

/** No item yet. The outlet wakes its reader when that may have changed. */
export const WAIT: unique symbol = /* @__PURE__ */ Symbol('wait');
/** No more items, ever. */
export const END: unique symbol = /* @__PURE__ */ Symbol('end');

/** The most items that one job of the run loop moves, so that an endless source cannot hog it. */
export const SLICE = 64;

/**
 * The output of one part of a running pipeline. Items move only when the one reader pulls them,
 * which is what back-pressure is, and they move without a promise each, which is what makes it fast.
 */
export interface Outlet {
  /** An item, `WAIT` or `END`. Once closed, it gives only results that were ready. Never throws. */
  pull(): unknown;
  /** Cancels work in flight, here and upstream. It may be called again, and from inside `pull`. */
  close(reason: unknown): void;
}

/** Starts a part, and all that is upstream of it. `wake` never pulls inside the call. */
export type Open = (run: Run, wake: () => void) => Outlet;

/** A pipeline that has not started. */
export interface Plan {
  readonly open: Open;
  readonly settings: Settings;
}
