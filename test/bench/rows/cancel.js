import assert from 'node:assert/strict';

const HOUR_MS = 3_600_000;

export default {
  title: 'Start delays, and cancel them through one signal',
  size: 100_000,
  target: { must: 0.5, aim: 0.1 },
  cases: {
    async taskloom(size) {
      const { Task } = await import('taskloom');
      return {
        async run() {
          const controller = new AbortController();
          const { signal } = controller;
          const delays = Array.from({ length: size }, () => Task.delay(HOUR_MS, { signal }));
          controller.abort();
          return Task.whenAllSettled(delays);
        },
        check: (delays) => assert.equal(delays.filter((delay) => delay.isCanceled).length, size),
      };
    },
    async Effect(size) {
      const { Effect } = await import('effect');
      return {
        async run() {
          const controller = new AbortController();
          let [started, canceled] = [0, 0];
          const delay = Effect.suspend(() => {
            started++;
            return Effect.onInterrupt(Effect.sleep(HOUR_MS), () => Effect.sync(() => canceled++));
          });
          const all = Effect.all(new Array(size).fill(delay), { concurrency: 'unbounded' });
          const exit = Effect.runPromiseExit(all, { signal: controller.signal });
          while (started < size) await new Promise(setImmediate);
          controller.abort();
          await exit;
          return canceled;
        },
        check: (canceled) => assert.equal(canceled, size),
      };
    },
  },
};
