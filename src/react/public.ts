/**
 * Hooks that run tasks and show their state.
 *
 * @module taskloom/react
 */
export { useTaskRunner, type UseTaskRunnerResult } from './use-task-runner.js';
export { useTaskState } from './use-task-state.js';
export { useTask, type UseTaskOptions, type UseTaskResult } from './use-task.js';
