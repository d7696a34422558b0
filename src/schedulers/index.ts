export { backoffMs, checkBackoff } from './backoff.js';
export { inspectScheduler, whyQueued } from './inspection.js';
export * from './public.js';
export { byPriority, Heap, type HeapItem } from './queue/heap.js';
export { RateWindow } from './rate-window.js';
export { checkRates, describeRate, rateRule } from './rate.js';
export { checkRetryPolicy, decideRetry, retryRule } from './retry-policy.js';
