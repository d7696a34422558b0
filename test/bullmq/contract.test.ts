import { RemoteExecutor, serve } from 'taskloom/bullmq';
import { WorkerPool } from 'taskloom/node';
import { afterAll, beforeAll } from 'vitest';
import { describeExecutor, handlersUrl, type Handlers } from '../executors/contract.js';
import * as handlers from '../executors/handlers.js';
import { describeWith } from '../support/programs.js';
import { TestRedis } from '../support/redis.js';

describeWith('redis-server', 'On a real Redis', () => {
  let redis: TestRedis;
  beforeAll(async () => void (redis = await TestRedis.start()));
  afterAll(() => redis.dispose());

  function open(queueName: string, served: object & Partial<AsyncDisposable>) {
    const server = serve(queueName, served, { connection: redis.url });
    const executor = new RemoteExecutor<Handlers>(queueName, { connection: redis.url });
    async function close() {
      await executor.dispose();
      server.cancel();
      await server;
      await served[Symbol.asyncDispose]?.();
    }
    return { executor, close };
  }

  describeExecutor('RemoteExecutor', () => open('module', handlers));

  describeExecutor('RemoteExecutor served by a WorkerPool', () =>
    open('pool', new WorkerPool(handlersUrl, { size: 2, graceMs: 30_000 })),
  );
});
