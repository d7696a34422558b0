export type { Backoff } from './backoff.js';
export { LimitedScheduler, type LimitedSchedulerOptions } from './limited-scheduler.js';
export type { Rate } from './rate.js';
export type { RetryPolicy } from './retry-policy.js';
export { withRetry, type RetryOptions } from './with-retry.js';
