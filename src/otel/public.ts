/**
 * OpenTelemetry spans for tasks.
 *
 * @module taskloom/otel
 */
export { traceTasks, type TaskTracing } from './trace-tasks.js';
