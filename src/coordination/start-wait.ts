import { checkOptions, TaskDriver, waitOptionRules, type WaitOptions } from '../core/index.js';

/** Checks a user's options, and starts a wait. A signal that has aborted has already ended it. */
export function startWait<T>(call: string, options: WaitOptions | undefined): TaskDriver<T> {
  return TaskDriver.forWait(checkOptions(call, options, waitOptionRules));
}
