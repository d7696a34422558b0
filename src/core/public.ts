export { CancellationSource, type CancellationSourceOptions } from './cancellation/source.js';
export { TaskCompletionSource } from './completion-source.js';
export { TaskFactory } from './factory.js';
export type { FirstSuccessOptions } from './fan-in/first-success.js';
export {
  AggregateTaskError,
  InvalidTaskStateError,
  TaskCanceledError,
  TaskSchedulerError,
  TaskTimeoutError,
  type ItemFailure,
} from './faults/errors.js';
export { unobservedFaults$, type UnobservedFault } from './faults/unobserved.js';
export { continueWith, type ContinuationOperator, type PipeStep } from './interop/pipe.js';
export { taskMachine, type Outcome, type TaskEvent, type TaskStatus } from './lifecycle/machine.js';
export { TaskScheduler } from './scheduling/scheduler.js';
export { Task } from './task.js';
export type * from './types.js';
