// The same limits in each library, for the rows on shared limits. Each gives { run(body), close() }.
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { tsImport } from 'tsx/esm/api';

export const limiters = {
  async taskloom(connection, limits) {
    const { Task } = await import('taskloom');
    const { SharedScheduler } = await import('taskloom/redis');
    const scheduler = new SharedScheduler('bench', { connection, ...limits });
    const options = { scheduler };
    return {
      run: (body) => Task.run(body, options),
      close: () => scheduler[Symbol.asyncDispose](),
    };
  },

  async Bottleneck(connection, { concurrency, rate }) {
    const { default: Bottleneck } = await import('bottleneck');
    const limiter = new Bottleneck({
      id: 'bench',
      datastore: 'ioredis',
      Redis,
      clientOptions: connection,
      maxConcurrent: concurrency,
      ...(rate && {
        reservoir: rate.limit,
        reservoirRefreshAmount: rate.limit,
        reservoirRefreshInterval: rate.intervalMs,
      }),
    });
    await limiter.ready();
    return { run: (body) => limiter.schedule(body), close: () => limiter.disconnect() };
  },

  async 'rate-limiter-flexible'(connection, { rate }) {
    const { RateLimiterRedis } = await import('rate-limiter-flexible');
    const storeClient = new Redis(connection);
    const duration = rate.intervalMs / 1000;
    const limiter = new RateLimiterRedis({ storeClient, points: rate.limit, duration });
    async function run(body) {
      for (;;) {
        try {
          await limiter.consume('bench');
          break;
        } catch (refusal) {
          if (refusal instanceof Error) throw refusal;
          await sleep(refusal.msBeforeNext);
        }
      }
      return body();
    }
    return { run, close: () => storeClient.quit() };
  },
};

/** A Redis for one case, in memory only. */
export async function startRedis() {
  const { TestRedis } = await tsImport('../support/redis.ts', import.meta.url);
  return TestRedis.start();
}

/** A case for each library, in which `offer(size, call)` makes `size` calls of a no-op body. */
export function throughputCases(libraries, limits, offer) {
  const caseOf = (library) => async (size) => {
    const redis = await startRedis();
    const limiter = await limiters[library](redis.connection, limits);
    return {
      async run() {
        let ran = 0;
        const body = async () => void ran++;
        await offer(size, () => limiter.run(body));
        return ran;
      },
      check(ran) {
        if (ran !== size) throw new Error(`${ran} of ${size} bodies ran.`);
      },
      close: () => limiter.close().finally(() => redis.dispose()),
    };
  };
  return Object.fromEntries(libraries.map((library) => [library, caseOf(library)]));
}
