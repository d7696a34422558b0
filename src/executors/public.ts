export { LocalExecutor } from './local-executor.js';
export type { Executor, HandlerContext, RunOptions } from './types.js';
