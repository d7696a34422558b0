// Nothing here knows where it runs.
import type { HandlerContext } from 'taskloom';

export interface Range {
  from: number;
  /** The first number that is left out. */
  to: number;
}

export interface Count {
  primes: number;
  pid: number;
}

/** Safe to run twice, as every remote handler must be. It is brief, so it needs no worker thread. */
export function countPrimes({ from, to }: Range, { throwIfCanceled }: HandlerContext): Count {
  let primes = 0;
  for (let n = from; n < to; n++) {
    throwIfCanceled();
    if (isPrime(n)) primes++;
  }
  return { primes, pid: process.pid };
}

function isPrime(n: number): boolean {
  for (let divisor = 2; divisor * divisor <= n; divisor++) if (n % divisor === 0) return false;
  return n >= 2;
}
