/**
 * What the worker pools of Node and of browsers share. `Pool` is the calling side, and `CallRunner`
 * the side in the worker. A `Platform` says how workers start, and how messages reach them.
 *
 * Invariants
 * 1. A worker runs one call at a time. Both sides count its calls, so replies carry no id.
 * 2. A queued call belongs to the pool until a worker has claimed it, so it runs once or never.
 * 3. A worker whose call was canceled claims no other, so a kill can hit only that call.
 */
export { WorkerExitError } from './exit-error.js';
export { DEFAULT_GRACE_MS, type PoolSettings, type WorkerRunOptions } from './options.js';
export type {
  ConnectionListener,
  KeepAlive,
  Platform,
  WorkerConnection,
  WorkerExit,
} from './platform.js';
export { Pool } from './pool.js';
export {
  messageTransferList,
  ReplyKind,
  type Cancel,
  type Reply,
  type Request,
  type WorkerSetup,
} from './protocol.js';
export { SharedCallQueue } from './shared-call-queue.js';
export { SharedText } from './shared-text.js';
export { SharedWorkerState } from './shared-worker-state.js';
export { CallRunner, type SharedWithPool } from './worker/call-runner.js';
export { CancelInbox, type CancelPolling } from './worker/cancel-inbox.js';
