/**
 * The core: everything else in the library stands on what this file exports.
 *
 * Invariants
 * 1. A status changes only in `move`, by the table that is derived from `taskMachine`.
 * 2. A task settles once. One with a body does so after its body, children and clean-ups.
 * 3. Whatever follows from a change goes through `propagate`: it is done before the outermost call
 *    returns, and in constant stack. Waiters, waits and hooks never throw.
 * 4. A cancel request is set once, and on a whole subtree before any user's code hears of it.
 * 5. A fault is observed, held by an unfinished fan-in, kept by a live parent, or due for the report.
 * 6. A settled task is let go of by its signal, its parent and whatever it waited for.
 * 7. Time comes from `clock`, and ready work goes through the run loop, so that tests can own both.
 */
export * from './public.js';

export {
  describeError,
  describeTask,
  describeValue,
  printable,
  quote,
} from './arguments/describe.js';
export { checkOptions, type OptionRules } from './arguments/options.js';
export {
  check,
  checkBody,
  hasMethod,
  isObject,
  leftOut,
  numberRule,
  oneOf,
  rules,
  type Rule,
} from './arguments/rules.js';
export { checkTaskOptions, taskOptionRules, waitOptionRules } from './arguments/task-options.js';
export { cancelWithReason, pollCancel } from './cancellation/cancel.js';
export { cancelBehind, CancelRequest } from './cancellation/request.js';
export { unwatchSignal, watchSignal } from './cancellation/signals.js';
export { TaskDriver } from './driver.js';
export { reportUnobserved } from './faults/unobserved.js';
export { OBSERVABLE_KEY, toObservable } from './interop/from.js';
export { resultStream } from './interop/streams.js';
export {
  removeWaiter,
  whenSettled,
  type Cell,
  type Wait,
  type WaitDescription,
  type Waiter,
} from './lifecycle/cell.js';
export { labelOf, requireCell, taskOf } from './lifecycle/face.js';
export { errorOf, peekError, resultOf, settlementOf } from './lifecycle/outcome.js';
export { atomically, propagate } from './lifecycle/propagation.js';
export { Status } from './lifecycle/table.js';
export { createCall, startCell } from './owning.js';
export { execute as executeCell, type BodyWatcher } from './running/execute.js';
export { clock, swapClock, type Clock, type Timer } from './runtime/clock.js';
export { installHooks, onBehalfOf, type TaskHooks } from './runtime/hooks.js';
export { captureAsyncContext, type AsyncContext } from './runtime/async-context.js';
export { inMacrotask } from './runtime/host.js';
export { isRunLoopIdle, post, postNextTurn, setReadyOrder } from './runtime/run-loop.js';
export { warnOnce } from './runtime/warnings.js';
export { schedulerOf } from './scheduling/scheduler.js';
export * from './waiting/index.js';
