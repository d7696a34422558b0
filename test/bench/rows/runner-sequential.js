import assert from 'node:assert/strict';

const work = async (i) => i;

function workload(size, start) {
  return {
    async run() {
      let sum = 0;
      for (let i = 0; i < size; i++) sum += await start(i);
      return sum;
    },
    check: (sum) => assert.equal(sum, (size * (size - 1)) / 2),
  };
}

export default {
  title: 'Runs through a TaskRunner under switch, each awaited',
  size: 100_000,
  target: { must: 2, against: 'Task.run' },
  cases: {
    async taskloom(size) {
      const { TaskRunner } = await import('taskloom');
      const runner = new TaskRunner(work, { policy: 'switch' });
      return workload(size, (i) => runner.run(i));
    },
    async 'Task.run'(size) {
      const { Task } = await import('taskloom');
      return workload(size, (i) => Task.run(() => work(i)));
    },
  },
};
