import assert from 'node:assert/strict';

const BELOW = 300_000;
const PRIMES_BELOW = 25_997;

async function onThreads(threads, size) {
  const { WorkerPool } = await import('taskloom/node');
  const pool = new WorkerPool(new URL('../handlers.js', import.meta.url), { size: threads });
  return {
    run: () => Promise.all(Array.from({ length: size }, () => pool.run('countPrimes', BELOW))),
    check: (counts) => assert.deepEqual(counts, Array(size).fill(PRIMES_BELOW)),
    close: () => pool.dispose(),
  };
}

export default {
  title: 'a CPU-bound job on two threads against one (by the wall clock, on idle cores)',
  size: 32,
  // At least 1.7 times as fast.
  target: { must: 0.588, aim: 0.5 },
  cases: {
    taskloom: (size) => onThreads(2, size),
    'one thread': (size) => onThreads(1, size),
  },
};
