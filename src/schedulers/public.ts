export type { Backoff } from './backoff.js';
