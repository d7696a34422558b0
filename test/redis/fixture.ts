import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { Redis } from 'ioredis';
import { afterAll, afterEach, beforeAll, onTestFinished } from 'vitest';
import { HOST, TestRedis } from '../support/redis.js';

/** A port that the test holds, where every connection is closed at once. */
export async function deadPort() {
  const server = createServer((socket) => socket.destroy()).listen(0, HOST);
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return (server.address() as AddressInfo).port;
}

/** A Redis for the enclosing suite. What a test passes to `own` is disposed when the test ends. */
export function useRedis(options?: Parameters<typeof TestRedis.start>[0]) {
  const owned: AsyncDisposable[] = [];
  const fixture = {
    server: undefined as TestRedis,
    /** A plain client, for looking at Redis or changing it from outside. */
    outside: undefined as Redis,
    get connection() {
      return fixture.server.connection;
    },
    own<T extends AsyncDisposable>(resource: T) {
      owned.push(resource);
      return resource;
    },
  };

  beforeAll(async () => {
    fixture.server = await TestRedis.start(options);
    const settings = { maxRetriesPerRequest: null, retryStrategy: () => 20, disconnectTimeout: 0 };
    fixture.outside = new Redis({ ...fixture.connection, ...settings }).on('error', () => {});
  });

  afterEach(async () => {
    fixture.server.thaw();
    await fixture.server.resume();
    for (const resource of owned.splice(0).reverse()) await resource[Symbol.asyncDispose]();
    await fixture.outside.flushall();
  });

  afterAll(async () => {
    fixture.outside.disconnect();
    await fixture.server.dispose();
  });

  return fixture;
}
