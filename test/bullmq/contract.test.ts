import { RemoteExecutor, serve } from 'taskloom/bullmq';
import { describeExecutor, type Handlers } from '../executors/contract.js';
import * as handlers from '../executors/handlers.js';
import { describeWith } from '../support/programs.js';
import { TestRedis } from '../support/redis.js';

async function open(served: object & Partial<AsyncDisposable>) {
  const redis = await TestRedis.start();
  const server = serve('contract', served, { connection: redis.url });
  const executor = new RemoteExecutor<Handlers>('contract', { connection: redis.url });
  async function close() {
    await executor.dispose();
    server.cancel();
    await server;
    await served[Symbol.asyncDispose]?.();
    await redis.dispose();
  }
  return { executor, close };
}

describeWith('redis-server', 'Remote executors', () => {
  describeExecutor('RemoteExecutor', () => open(handlers));
});
