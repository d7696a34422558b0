/**
 * Limits that several machines share, and a workflow store in Redis.
 *
 * @module taskloom/redis
 */
export type { RedisConnection } from './connection/options.js';
export { RedisUnreachableError } from './errors.js';
export { RedisStore, type RedisStoreOptions } from './store/redis-store.js';
export { SharedScheduler, type SharedSchedulerOptions } from './scheduler/shared-scheduler.js';
