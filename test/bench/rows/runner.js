import assert from 'node:assert/strict';

const work = async (i) => i;

function workload(size, start, { whenAll }) {
  return {
    run() {
      const tasks = [];
      for (let i = 0; i < size; i++) tasks.push(start(i));
      return whenAll(tasks);
    },
    check: (results) => assert.ok(results.length === size && results.every((n, i) => n === i)),
  };
}

function throughRunner(options, isWatched = false) {
  return async (size) => {
    const { Task, TaskRunner } = await import('taskloom');
    const runner = new TaskRunner(work, options);
    if (isWatched) runner.state$.subscribe();
    return workload(size, (i) => runner.run(i), Task);
  };
}

export default {
  title: 'Runs through a TaskRunner under merge, then whenAll',
  size: 100_000,
  target: { must: 2, against: 'Task.run' },
  cases: {
    taskloom: throughRunner({ policy: 'merge' }),
    'under concat': throughRunner({ policy: 'concat' }),
    'with a key for each': throughRunner({ policy: 'exhaust', key: (i) => i }),
    'with a subscriber': throughRunner({ policy: 'merge' }, true),
    async 'Task.run'(size) {
      const { Task } = await import('taskloom');
      return workload(size, (i) => Task.run(() => work(i)), Task);
    },
  },
};
