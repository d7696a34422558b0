import { counting } from '../numbers.js';

export default {
  title: 'A chain of continueWith with plain bodies',
  size: 100_000,
  target: { must: 5, aim: 2, against: 'promises' },
  cases: {
    taskloom: counting(async (size) => {
      const { Task } = await import('taskloom');
      return async () => {
        let last = Task.run(() => 0);
        for (let link = 0; link < size; link++) last = last.continueWith((done) => done.result + 1);
        return await last;
      };
    }),
    promises: counting((size) => () => {
      let last = Promise.resolve(0);
      for (let link = 0; link < size; link++) last = last.then((count) => count + 1);
      return last;
    }),
    Effect: counting(async (size) => {
      const { Effect } = await import('effect');
      return () => {
        let last = Effect.sync(() => 0);
        for (let link = 0; link < size; link++) last = Effect.map(last, (count) => count + 1);
        return Effect.runPromise(last);
      };
    }),
  },
};
