import { AsyncLocalStorage } from 'node:async_hooks';
import { summing, work } from '../numbers.js';

const storage = new AsyncLocalStorage();

export default {
  title: 'One task after another, with AsyncLocalStorage in use',
  size: 100_000,
  target: { must: 1.5, aim: 1, against: 'promises' },
  cases: {
    taskloom: summing(async (items) => {
      const { Task } = await import('taskloom');
      return () =>
        storage.run(1, async () => {
          let sum = 0;
          for (const item of items) sum += await Task.run(() => work(item));
          return sum;
        });
    }),
    promises: summing(
      (items) => () =>
        storage.run(1, async () => {
          let sum = 0;
          for (const item of items) sum += await Promise.resolve().then(() => work(item));
          return sum;
        }),
    ),
  },
};
