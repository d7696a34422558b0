/** What every user of Redis shares: connections that ride out failovers, scripts, keys and leases. */
export * from './public.js';

export type { Endpoint } from './connection/endpoint.js';
export { ManagedConnection, SHUTDOWN_GRACE_MS } from './connection/managed-connection.js';
export {
  checkConnectionOptions,
  connectionRules,
  type ConnectionOptions,
} from './connection/options.js';
export { isRefusal, isTransient } from './connection/replies.js';
export { Heartbeat, leaseRule } from '../coordination/index.js';
export { escapeUnit, fromKeyPart, toKeyPart } from './key-text.js';
export { loadPeer, unsupportedPeer } from './peers.js';
export type { Script, ScriptArguments } from './script.js';
