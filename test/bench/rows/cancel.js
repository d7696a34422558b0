import { counting, numbersBelow } from '../numbers.js';

const MINUTE_MS = 60_000;
const nextTurn = () => new Promise(setImmediate);

export default {
  title: 'Start delays, and cancel them all through one signal',
  size: 100_000,
  target: { must: 0.3, aim: 0.1, against: 'Effect' },
  cases: {
    taskloom: counting(async (size) => {
      const { Task } = await import('taskloom');
      const items = numbersBelow(size);
      return async () => {
        const controller = new AbortController();
        const delays = items.map(() => Task.delay(MINUTE_MS, { signal: controller.signal }));
        await nextTurn();
        controller.abort();
        await Task.whenAll(delays).then(undefined, () => {});
        return delays.filter((delay) => delay.isCanceled).length;
      };
    }),
    Effect: counting(async (size) => {
      const { Effect, Fiber } = await import('effect');
      const items = numbersBelow(size);
      return async () => {
        let interrupted = 0;
        const start = () =>
          Effect.onInterrupt(Effect.sleep(MINUTE_MS), () => Effect.sync(() => interrupted++));
        const fiber = Effect.runFork(Effect.forEach(items, start, { concurrency: 'unbounded' }));
        await nextTurn();
        await Effect.runPromise(Fiber.interrupt(fiber));
        return interrupted;
      };
    }),
  },
};
