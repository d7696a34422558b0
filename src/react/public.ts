export { useTaskRunner, type UseTaskRunnerResult } from './use-task-runner.js';
export { useTaskState } from './use-task-state.js';
export { useTask, type UseTaskOptions, type UseTaskResult } from './use-task.js';
