export { TaskRunner } from './task-runner.js';
export type { TaskRunnerOptions, TaskRunnerState } from './types.js';
