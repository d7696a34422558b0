export { backoffMs, checkBackoff } from './backoff.js';
export { inspectScheduler, whyQueued, type SchedulerState } from './inspection.js';
export * from './public.js';
export { Heap, type HeapItem } from './queue/heap.js';
export { RateWindow, type RateUse } from './rate-window.js';
export { checkRates, describeRate, rateRule } from './rate.js';
export { checkRetryPolicy, decideRetry, retryRule, type RetryDecision } from './retry-policy.js';
