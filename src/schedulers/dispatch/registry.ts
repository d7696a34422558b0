import type { SchedulerLike } from 'rxjs';
import { readsSchedulingOptions, type Task } from '../../core/index.js';
import type { Dispatcher } from './dispatcher.js';
import type { SchedulingOption } from './unused-options.js';

/** The dispatcher of each scheduler that has limits. Retries and the inspector look it up here. */
export const dispatchers = /* @__PURE__ */ new WeakMap<object, Dispatcher>();

/** As `whenReady`, for any scheduler. `undefined` if it has no bounded queue, and so always has room. */
export function whenRoomIn(scheduler: SchedulerLike | undefined): Task<void> | undefined {
  const dispatcher = scheduler && dispatchers.get(scheduler);
  return dispatcher && dispatcher.maxQueued < Infinity ? dispatcher.whenReady({}) : undefined;
}

/** Lets the library pass on an option of its own making only where it would draw no warning. */
export function readsOption(
  scheduler: SchedulerLike | undefined,
  option: SchedulingOption,
): boolean {
  const dispatcher = scheduler && dispatchers.get(scheduler);
  return dispatcher ? dispatcher.reads(option) : readsSchedulingOptions(scheduler);
}
