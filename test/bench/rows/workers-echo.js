import assert from 'node:assert/strict';

const handlers = new URL('../handlers.js', import.meta.url);

function workload(size, call, close) {
  return {
    run: () => Promise.all(Array.from({ length: size }, (_, id) => call({ id, text: 'echo' }))),
    check: (results) =>
      assert.ok(results.length === size && results.every(({ id }, index) => id === index)),
    close,
  };
}

function peer(size, Pool) {
  const pool = new Pool({ filename: handlers.href, name: 'echo', minThreads: 2, maxThreads: 2 });
  return workload(
    size,
    (input) => pool.run(input),
    () => pool.destroy(),
  );
}

export default {
  title: 'echo calls on two threads',
  size: 20_000,
  target: { must: 0.8, aim: 0.25 },
  cases: {
    async taskloom(size) {
      const { WorkerPool } = await import('taskloom/node');
      const pool = new WorkerPool(handlers, { size: 2 });
      return workload(
        size,
        (input) => pool.run('echo', input),
        () => pool.dispose(),
      );
    },
    Piscina: async (size) => peer(size, (await import('piscina')).Piscina),
    Tinypool: async (size) => peer(size, (await import('tinypool')).Tinypool),
  },
};
