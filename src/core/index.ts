/**
 * The core: everything else in the library stands on what this file exports. `low-level.ts` is the
 * place to start reading.
 *
 * Invariants
 * 1. A status changes only in `transition`, by the table that is derived from `taskMachine`.
 * 2. A task settles once. One with a body does so after its body, children and clean-ups.
 * 3. Whatever follows from a change goes through `propagate`: it is done before the outermost call
 *    returns, and in constant stack. Waiters, waits and hooks never throw.
 * 4. A cancel request is set once, and on a whole subtree before any user's code hears of it.
 * 5. A fault is observed, held by an unfinished fan-in, kept by a live parent, or due for the report.
 * 6. A settled task is let go of by its signal, its parent and whatever it waited for.
 * 7. Time comes from `clock`, and ready work goes through the run loop, so that tests can own both.
 */
export * from './public.js';

// The kernel: every way to a task that users do not have.
export { TaskDriver } from './driver.js';
export * from './interop/task-owner.js';
export * from './introspection.js';
export * from './low-level.js';
export { ManualTask } from './manual-task.js';
export { requests, shareBetweenRequests } from './requests/request-sharing.js';
export * from './waiting/index.js';

// Signals and the run loop, which know nothing of tasks.
export { classifyError } from './cancellation/classify.js';
export { CancelRequest } from './cancellation/request.js';
export { throwIfAborted } from './cancellation/signals.js';
export { unwatchSignal, watchSignal } from './cancellation/watch-signal.js';
export { OBSERVABLE_KEY, toObservable } from './interop/from.js';
export { deriveTable } from './lifecycle/derive-table.js';
export { propagate } from './lifecycle/propagation.js';
export { captureAsyncContext, type AsyncContext } from './runtime/async-context.js';
export { swapClock, type Clock, type Timer } from './runtime/clock.js';
export { builtinModule, inMacrotask, inMicrotask } from './runtime/host.js';
export { JobQueue, type Job } from './runtime/job-queue.js';
export type { JobRunner } from './runtime/job-runner.js';
export {
  isRunLoopIdle,
  mayContinue,
  post,
  postNextTurn,
  swapJobRunner,
} from './runtime/run-loop.js';
export { warnOnce } from './runtime/warnings.js';

// Checking arguments, and wording errors.
export {
  describeError,
  describeTask,
  describeValue,
  printable,
  quote,
} from './arguments/describe.js';
export { isInstance } from './arguments/is-instance.js';
export { checkOptions, type OptionRules } from './arguments/options.js';
export {
  check,
  checkBody,
  hasMethod,
  isObject,
  leftOut,
  numberRule,
  oneOf,
  type Rule,
} from './arguments/rules.js';
export { rules } from './arguments/all-rules.js';
export {
  checkTaskOptions,
  taskOptionRules,
  waitOptionRules,
  warnOfLongRunning,
  warnOfUnusedOptions,
} from './arguments/task-option-rules.js';
