import assert from 'node:assert/strict';
import { tsImport } from 'tsx/esm/api';

const CONCURRENCY = 100;

// Caller and server share the measured process. Each case has a Redis of its own, in memory only.
async function onRedis(size, open) {
  const { TestRedis } = await tsImport('../../support/redis.ts', import.meta.url);
  const redis = await TestRedis.start();
  const { call, close } = await open({ host: redis.host, port: redis.port });
  return {
    run: () => Promise.all(Array.from({ length: size }, (_, index) => call(index))),
    check: (results) => assert.ok(results.length === size && results.every((n, i) => n === i)),
    close: () => close().finally(() => redis.dispose()),
  };
}

async function taskloom(connection) {
  const { RemoteExecutor, serve } = await import('taskloom/bullmq');
  const server = serve('bench', { echo: async (n) => n }, { connection, concurrency: CONCURRENCY });
  const executor = new RemoteExecutor('bench', { connection });
  return {
    call: (n) => executor.run('echo', n),
    async close() {
      await executor.dispose();
      server.cancel();
      await server;
    },
  };
}

async function bareBullmq(connection) {
  const { Queue, QueueEvents, Worker } = await import('bullmq');
  // With the default length the stream loses results in a burst, and the run would never end.
  const queue = new Queue('bench', { connection, streams: { events: { maxLen: 1_000_000 } } });
  const worker = new Worker('bench', async ({ data }) => data, {
    connection,
    concurrency: CONCURRENCY,
    removeOnComplete: { age: 3600 },
  });
  const events = new QueueEvents('bench', { connection, lastEventId: '0' });
  const waiting = new Map();
  events.on('completed', ({ returnvalue: { n } }) => waiting.get(n)(n));
  return {
    call: (n) =>
      new Promise((resolve, reject) => {
        waiting.set(n, resolve);
        queue.add('echo', { n }).catch(reject);
      }),
    close: () => Promise.all([queue.close(), worker.close(), events.close()]),
  };
}

export default {
  title: 'remote no-op jobs, results seen by the caller (needs redis-server)',
  size: 20_000,
  perSecond: true,
  target: { must: 1.25, aim: 0.91 },
  cases: {
    taskloom: (size) => onRedis(size, taskloom),
    'BullMQ, single adds': (size) => onRedis(size, bareBullmq),
  },
};
