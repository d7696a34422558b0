import type { HandlerContext } from 'taskloom';

const REPORT_EVERY_MS = 50;

/** Counts the primes below `limit` in one loop that never yields, and reports the share done. */
export function countPrimes(
  limit: number,
  { report, throwIfCanceled }: HandlerContext<number>,
): number {
  let count = 0;
  let reportAt = 0;
  for (let candidate = 2; candidate < limit; candidate++) {
    if (isPrime(candidate)) count++;
    if (candidate % 1024 === 0 && performance.now() >= reportAt) {
      reportAt = performance.now() + REPORT_EVERY_MS;
      throwIfCanceled();
      report(candidate / limit);
    }
  }
  report(1);
  return count;
}

function isPrime(candidate: number): boolean {
  for (let divisor = 2; divisor * divisor <= candidate; divisor++) {
    if (candidate % divisor === 0) return false;
  }
  return true;
}
