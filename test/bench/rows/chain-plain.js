import { workload } from './chain.js';

export default {
  title: 'A chain of continueWith whose bodies are not async',
  size: 100_000,
  cases: {
    async taskloom(size) {
      const { Task } = await import('taskloom');
      const link = (task) => task.continueWith((done) => done.result + 1);
      return workload(size, () => Task.fromResult(0), link);
    },
    promises(size) {
      const link = (promise) => promise.then((n) => n + 1);
      return workload(size, () => Promise.resolve(0), link);
    },
    async Effect(size) {
      const { Effect } = await import('effect');
      const link = (effect) => Effect.flatMap(effect, (n) => Effect.succeed(n + 1));
      return workload(size, () => Effect.succeed(0), link, Effect.runPromise);
    },
  },
};
