import assert from 'node:assert/strict';

function workload(size, first, link, finish = (last) => last) {
  return {
    run() {
      let last = first();
      for (let i = 0; i < size; i++) last = link(last);
      return finish(last);
    },
    check: (result) => assert.equal(result, size),
  };
}

export default {
  title: 'A chain of continueWith whose bodies are async',
  size: 100_000,
  target: { must: 5, aim: 2, against: 'promises' },
  cases: {
    async taskloom(size) {
      const { Task } = await import('taskloom');
      return workload(
        size,
        () => Task.fromResult(0),
        (task) => task.continueWith(async (done) => done.result + 1),
      );
    },
    promises: (size) =>
      workload(
        size,
        () => Promise.resolve(0),
        (promise) => promise.then(async (n) => n + 1),
      ),
    async Effect(size) {
      const { Effect } = await import('effect');
      return workload(
        size,
        () => Effect.succeed(0),
        (effect) => Effect.flatMap(effect, (n) => Effect.promise(async () => n + 1)),
        Effect.runPromise,
      );
    },
  },
};
