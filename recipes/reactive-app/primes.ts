import { Task, type TaskContext } from 'taskloom';

// Half a frame at 60 Hz, which leaves the other half for input and painting.
const SLICE_MS = 8;

/** Counts the primes below `limit`, and reports the share done. */
export async function countPrimes(
  limit: number,
  { report, throwIfCanceled }: TaskContext<number>,
): Promise<number> {
  if (!Number.isInteger(limit) || limit < 2 || limit > 1e12) {
    throw new RangeError('The limit must be a whole number from 2 to a trillion.');
  }
  let count = 0;
  let candidate = 2;
  while (candidate < limit) {
    const sliceEnd = performance.now() + SLICE_MS;
    do {
      if (isPrime(candidate)) count++;
    } while (++candidate < limit && (candidate % 16 !== 0 || performance.now() < sliceEnd));
    report(candidate / limit);
    await Task.yield();
    throwIfCanceled();
  }
  return count;
}

function isPrime(candidate: number): boolean {
  for (let divisor = 2; divisor * divisor <= candidate; divisor++) {
    if (candidate % divisor === 0) return false;
  }
  return true;
}
