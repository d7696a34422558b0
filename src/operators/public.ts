export {
  concatTask,
  exhaustTask,
  mergeTask,
  switchTask,
  type MergeTaskOptions,
} from './flatten.js';
export { observeTask } from './observe-task.js';
export { rateLimit } from './rate-limit.js';
