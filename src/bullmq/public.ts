/**
 * Jobs that run on other machines.
 *
 * @module taskloom/bullmq
 */
export {
  RedisStore,
  RedisUnreachableError,
  type RedisConnection,
  type RedisStoreOptions,
} from '../redis/index.js';
export {
  RemoteExecutor,
  type AttachOptions,
  type RemoteExecutorOptions,
  type RemoteRunOptions,
} from './caller/remote-executor.js';
export { RemoteJobError, type RemoteJobProblem } from './errors.js';
export { serve } from './server/serve.js';
export type { ServeOptions } from './server/settings.js';
