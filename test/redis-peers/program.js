// node program.js URL [cluster]: uses each Redis feature once, and prints what came of it.
import { once } from 'node:events';
import { Queue } from 'bullmq';
import Redis from 'ioredis';
import { firstValueFrom } from 'rxjs';
import { RemoteExecutor, serve } from 'taskloom/bullmq';
import { RedisStore, SharedScheduler } from 'taskloom/redis';

const [url, isCluster] = process.argv.slice(2);
const settings = { maxRetriesPerRequest: null };
const connection = isCluster ? new Redis.Cluster([url]) : new Redis(url, settings);
let runs = 0;
const handlers = {
  count: (n) => (runs++, n * 2),
  double: (n) => n * 2,
  async hold(_, { signal, report }) {
    report('started');
    await once(signal, 'abort');
    signal.throwIfAborted();
  },
};

const queue = new Queue(isCluster ? '{jobs}' : 'jobs', { connection });
const plain = await queue.add('double', 4);
const caller = new RemoteExecutor('jobs', { connection });
const tasks = Array.from({ length: 1000 }, (_, n) => caller.run('count', n));

// A server may be stopped at any moment of its start.
for (let turns = 0; turns < 15; turns++) {
  const server = serve('idle', handlers, { connection });
  for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
  server.cancel();
  await server;
}

// A drain under load must strand no job: with this lock, the job would never run.
const options = { connection, lockMs: 600_000 };
for (const task of [tasks[50], tasks[250], tasks[450]]) {
  const server = serve('jobs', handlers, options);
  await task;
  server.cancel();
  await server;
}
const scheduler = new SharedScheduler('jobs', { connection, concurrency: 8 });
const server = serve('jobs', handlers, { ...options, scheduler });
const sum = (await Promise.all(tasks)).reduce((a, b) => a + b);

const held = caller.run('hold', null, { id: 'a' });
await firstValueFrom(held.progress$);
held.cancel('enough');
const canceled = await held.catch((error) => error.cause);
await queue.remove('a');
const again = await caller.run('double', 21, { id: 'a' });

const store = new RedisStore({ connection });
const claim = await store.claim('a');
await claim.save('saved');
await claim.release();
const { record } = await store.claim('a');

const { returnvalue } = await queue.getJob(plain.id);
console.log(JSON.stringify({ sum, runs, canceled, again, plain: returnvalue, record }));
server.cancel();
await Promise.all([server, caller.dispose(), store.dispose(), queue.close()]);
scheduler.dispose();
connection.disconnect();
