import { defaultOf, SIXTEEN, summing, total, work } from '../numbers.js';

/** `open` makes a new limiter from the package's default export, and gives the way to add an item. */
const peer = (name, open) =>
  summing(async (items) => {
    const library = await defaultOf(name);
    return async () => total(await Promise.all(items.map(open(library))));
  });

export default {
  title: 'Tasks at a concurrency of 16, each with a handle',
  size: 100_000,
  target: { must: 0.5, aim: 0.25 },
  cases: {
    taskloom: summing(async (items) => {
      const { LimitedScheduler, Task } = await import('taskloom');
      return async () => {
        const scheduler = new LimitedScheduler(SIXTEEN);
        const start = (item) => Task.run(() => work(item), { scheduler });
        return total(await Task.whenAll(items.map(start)));
      };
    }),
    fastq: peer('fastq', (fastq) => {
      const queue = fastq.promise(work, 16);
      return (item) => queue.push(item);
    }),
    'p-limit': peer('p-limit', (pLimit) => {
      const limit = pLimit(16);
      return (item) => limit(() => work(item));
    }),
    'p-queue': peer('p-queue', (PQueue) => {
      const queue = new PQueue(SIXTEEN);
      return (item) => queue.add(() => work(item));
    }),
  },
};
