import { summing, total, work } from '../numbers.js';

export default {
  title: 'Task.run, then whenAll',
  size: 100_000,
  target: { must: 1.3, aim: 0.7, against: 'promises' },
  cases: {
    taskloom: summing(async (items) => {
      const { Task } = await import('taskloom');
      const start = (item) => Task.run(() => work(item));
      return async () => total(await Task.whenAll(items.map(start)));
    }),
    // As with Task.run, the body is queued and does not run inside the call.
    promises: summing((items) => {
      const start = (item) => Promise.resolve().then(() => work(item));
      return async () => total(await Promise.all(items.map(start)));
    }),
    Effect: summing(async (items) => {
      const { Effect } = await import('effect');
      const start = (item) => Effect.promise(() => work(item));
      const all = () => Effect.forEach(items, start, { concurrency: 'unbounded' });
      return async () => total(await Effect.runPromise(all()));
    }),
  },
};
