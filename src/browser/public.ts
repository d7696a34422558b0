/**
 * A pool of Web Workers.
 *
 * @module taskloom/browser
 */
export type { WorkerRunOptions } from '../pool/index.js';
export { expose } from './expose.js';
export type { WebWorker } from './protocol.js';
export { WebWorkerPool, type WebWorkerPoolOptions } from './web-worker-pool.js';
