export { WorkerExitError, type WorkerRunOptions } from '../../pool/index.js';
export type { WorkerPoolOptions } from './options.js';
export { WorkerPool } from './worker-pool.js';
