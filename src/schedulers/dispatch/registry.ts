import type { SchedulerLike } from 'rxjs';
import type { Task } from '../../core/index.js';
import type { Dispatcher } from './dispatcher.js';

/** The dispatcher of each scheduler that has limits. Retries and the inspector look it up here. */
export const dispatchers = /* @__PURE__ */ new WeakMap<object, Dispatcher>();

/** As `whenReady`, for any scheduler. `undefined` if it has no bounded queue, and so always has room. */
export function whenRoomIn(scheduler: SchedulerLike | undefined): Task<void> | undefined {
  const dispatcher = scheduler && dispatchers.get(scheduler);
  return dispatcher && dispatcher.maxQueued < Infinity ? dispatcher.whenReady({}) : undefined;
}
