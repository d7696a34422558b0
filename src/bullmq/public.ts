export { RedisUnreachableError, RemoteJobError, type RemoteJobProblem } from './errors.js';
export type { ConnectionOptions, RedisConnection } from './redis/connection.js';
export { RedisStore, type RedisStoreOptions } from './store/redis-store.js';
