/**
 * Worker pools, a workflow store in files, and a signal for shutting down.
 *
 * @module taskloom/node
 */
export * from './file-store/public.js';
export * from './shutdown-signal.js';
export * from './workers/public.js';
