export { traceTasks, type TaskTracing } from './trace-tasks.js';
