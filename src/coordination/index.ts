export { Heartbeat, leaseRule } from './heartbeat.js';
export * from './public.js';
