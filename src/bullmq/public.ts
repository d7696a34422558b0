export {
  RemoteExecutor,
  type AttachOptions,
  type RemoteExecutorOptions,
  type RemoteRunOptions,
} from './caller/remote-executor.js';
export { RedisUnreachableError, RemoteJobError, type RemoteJobProblem } from './errors.js';
export type { RedisConnection } from './redis/connection.js';
export { serve } from './server/serve.js';
export type { ServeOptions } from './server/settings.js';
export { RedisStore, type RedisStoreOptions } from './store/redis-store.js';
