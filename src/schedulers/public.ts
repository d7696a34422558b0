export type { Backoff } from './retry/backoff.js';
export { LimitedScheduler, type LimitedSchedulerOptions } from './limited-scheduler.js';
export type { Rate } from './rates/rate.js';
export type { RetryPolicy } from './retry/retry-policy.js';
export { withRetry, type RetryOptions } from './retry/with-retry.js';
