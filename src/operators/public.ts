export { observeTask } from './observe-task.js';
export type { MergeTaskOptions, TaskOperatorOptions } from './options.js';
export type { RunPolicy } from './policy-queue.js';
export { rateLimit } from './rate-limit.js';
export { concatTask, exhaustTask, latestTask, mergeTask, switchTask } from './task-operators.js';
