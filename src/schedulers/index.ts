export { backoffMs, checkBackoff } from './backoff.js';
export * from './public.js';
