export { registerCancellation } from './cancellation/register-cancellation.js';
export { CancellationSource, type CancellationSourceOptions } from './cancellation/source.js';
export { TaskCompletionSource } from './completion-source.js';
export { continueWith } from './continue-with.js';
export { TaskFactory } from './factory.js';
export {
  AggregateTaskError,
  InvalidTaskStateError,
  TaskCanceledError,
  TaskSchedulerError,
  TaskTimeoutError,
  type ItemFailure,
} from './faults/errors.js';
export { ChannelClosedError, PipelineOverflowError } from './faults/stream-errors.js';
export { taskMachine, type Outcome, type TaskEvent, type TaskStatus } from './lifecycle/machine.js';
export type * from './task-options.js';
export {
  Task,
  TaskScheduler,
  type ContinuationOperator,
  type PipeStep,
  type ResultsOf,
  type SettledInput,
  type TaskBody,
  type TaskContext,
  type TaskFunction,
  type TaskInputs,
  type TaskOf,
  type TasksOf,
} from './task.js';
export { unobservedFaults$, type UnobservedFault } from './unobserved-faults.js';
