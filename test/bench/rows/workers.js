import { defaultOf, summing, total } from '../numbers.js';

const handlers = new URL('../handlers.js', import.meta.url);

/** `open` makes a pool of two threads, and gives the way to call it and the way to close it. */
const echoing = (open) => async (size) => {
  const [call, close] = await open();
  const workload = summing((items) => async () => total(await Promise.all(items.map(call))));
  return { ...(await workload(size)), close };
};

const peer = (name) =>
  echoing(async () => {
    const Pool = await defaultOf(name);
    const pool = new Pool({ filename: handlers.href, name: 'echo', minThreads: 2, maxThreads: 2 });
    return [(item) => pool.run(item), () => pool.destroy()];
  });

export default {
  title: 'Echo calls on two threads',
  size: 20_000,
  target: { must: 0.55, aim: 0.25, against: 'Piscina' },
  cases: {
    taskloom: echoing(async () => {
      const { WorkerPool } = await import('taskloom/node');
      const pool = new WorkerPool(handlers, { size: 2 });
      return [(item) => pool.run('echo', item), () => pool.dispose()];
    }),
    Piscina: peer('piscina'),
    Tinypool: peer('tinypool'),
  },
};
