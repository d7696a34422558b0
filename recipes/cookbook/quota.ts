// Keep within a vendor's quota. Share one scheduler among all the callers: retries count too.
import { LimitedScheduler, Task, withRetry } from 'taskloom';

class TooManyRequests extends Error {
  readonly retryAfterMs = 50;
}

const calledAt: number[] = [];

async function callVendor(id: number): Promise<string> {
  if (calledAt.push(performance.now()) === 2) throw new TooManyRequests();
  return `record ${id}`;
}

const vendor = new LimitedScheduler({ concurrency: 2, rate: { limit: 3, intervalMs: 100 } });

function fetchRecord(id: number): Task<string> {
  return withRetry(() => callVendor(id), {
    scheduler: vendor,
    attempts: 3,
    backoff: { initialMs: 20 }, // For a fault that names no wait.
    // An answer here pauses every caller, as HTTP 429 asks.
    retryAfterMs: (error) => (error instanceof TooManyRequests ? error.retryAfterMs : undefined),
  });
}

const began = performance.now();
const records = await Task.whenAll([1, 2, 3, 4, 5, 6].map(fetchRecord));
console.log(records.join(', '));
console.log(`${calledAt.length} calls in ${Math.round(performance.now() - began)} ms`);
