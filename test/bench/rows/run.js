import assert from 'node:assert/strict';

function workload(size, start, gather) {
  return {
    run() {
      const handles = [];
      for (let i = 0; i < size; i++) handles.push(start(async () => i));
      return gather(handles);
    },
    check: (results) => assert.ok(results.length === size && results.every((n, i) => n === i)),
  };
}

export default {
  title: 'Task.run, then whenAll',
  size: 100_000,
  target: { must: 1.5, aim: 1, against: 'promises' },
  cases: {
    async taskloom(size) {
      const { Task } = await import('taskloom');
      return workload(size, Task.run, Task.whenAll);
    },
    // As with Task.run, the body is queued and does not run inside the call.
    promises: (size) =>
      workload(
        size,
        (body) => Promise.resolve().then(body),
        (promises) => Promise.all(promises),
      ),
    async Effect(size) {
      const { Effect } = await import('effect');
      return workload(size, Effect.promise, (effects) =>
        Effect.runPromise(Effect.all(effects, { concurrency: 'unbounded' })),
      );
    },
  },
};
