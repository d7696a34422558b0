export { WorkerExitError } from './exit-error.js';
export type { WorkerPoolOptions, WorkerRunOptions } from './options.js';
export { WorkerPool } from './worker-pool.js';
