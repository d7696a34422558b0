import assert from 'node:assert/strict';

const SAMPLES = 10;
// Far above what compiled code and caches add, and under one byte for each four items.
const FLAT_BYTES = 1024 * 1024;

function liveBytes() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

export default {
  title: 'Growth of the live heap while items stream through three stages',
  size: 5_000_000,
  unit: 'bytes at most',
  cases: {
    async taskloom(size) {
      const { Pipeline } = await import('taskloom');
      const stage = { concurrency: 16 };
      return {
        async run() {
          const before = liveBytes();
          let growth = 0;
          function* numbers() {
            for (let i = 1; i <= size; i++) {
              if (i % (size / SAMPLES) === 0) growth = Math.max(growth, liveBytes() - before);
              yield i;
            }
          }
          let sum = 0;
          await Pipeline.from(numbers())
            .map(async (n) => ({ n }), stage)
            .map(async ({ n }) => n * 2, stage)
            .forEach(async (n) => (sum += n), stage);
          return { figure: growth, result: { sum, growth } };
        },
        check({ sum, growth }) {
          assert.equal(sum, size * (size + 1));
          assert.ok(growth < FLAT_BYTES, `The heap grew by ${growth} bytes.`);
        },
      };
    },
  },
};
