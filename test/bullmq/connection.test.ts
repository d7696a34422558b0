import { inspect } from 'node:util';
import { Cluster } from 'ioredis';
import { Task } from 'taskloom';
import { RedisStore, RedisUnreachableError, RemoteExecutor, serve } from 'taskloom/bullmq';
import { describe, expect, it, vi } from 'vitest';
import { started } from '../executors/contract.js';
import { takeUnobserved } from '../support/faults.js';
import { describeWith } from '../support/programs.js';
import { deadPort } from '../redis/fixture.js';
import { thrownBy } from '../support/turns.js';
import { reaches, useQueue } from './queue-fixture.js';

const PASSWORD = 'open-sesame';

const uses = {
  async RemoteExecutor(options) {
    await using executor = new RemoteExecutor('jobs', options);
    await executor.run('echo', 1);
  },
  async attach(options) {
    await using executor = new RemoteExecutor('jobs', options);
    await executor.attach('a');
  },
  serve: async (options) => serve('jobs', {}, options),
  async RedisStore(options) {
    await using store = new RedisStore(options);
    await store.claim('a');
  },
};

describe.each(Object.entries(uses))('The connection of %s', (_, use) => {
  it('is required, and must name an address', async () => {
    const port = await deadPort();
    const url = `redis://:${PASSWORD}@127.0.0.1:${port}`;
    const cluster = new Cluster([{ host: '127.0.0.1', port }], {
      lazyConnect: true,
      keyPrefix: 'app',
    });
    const cases = [
      [undefined, /connection is required/],
      [url, /connection is required/],
      [{ url }, /connection is required/],
      [{ connection: null }, /connection is required/],
      [{ connection: {} }, /names no address/],
      [{ connection: { password: PASSWORD, host: undefined } }, /names no address/],
      [{ connection: '' }, /must be a URL/],
      [{ connection: 'redis://' }, /must be a URL/],
      [{ connection: url.replace('redis', 'http') }, /must be a URL/],
      [{ connection: url.replace('@', '%@') }, /must be a URL/],
      [{ connection: { url, keyPrefix: 'app' } }, /keyPrefix/],
      [{ connection: cluster }, /keyPrefix/],
      [{ connection: url, password: PASSWORD }, /unknown option "password"/],
    ] as const;
    for (const [options, message] of cases) {
      const error = await thrownBy(use(options));
      expect(error).toBeInstanceOf(TypeError);
      expect(error.message).toMatch(message);
      expect(inspect(error)).not.toContain(PASSWORD);
    }
  });

  it('gives a clear error, without the password, when nothing answers', async () => {
    const port = await deadPort();
    const connection = `redis://user:${PASSWORD}@127.0.0.1:${port}`;
    const error = await thrownBy(use({ connection, connectTimeoutMs: 300 }));
    expect(error).toBeInstanceOf(RedisUnreachableError);
    expect(error.message).toContain(`Redis at 127.0.0.1:${port} gave no answer for 300 ms`);
    expect(inspect(error, { depth: null, showHidden: true })).not.toContain(PASSWORD);
  });
});

describeWith('redis-server', 'A Redis with a password', () => {
  const queue = useQueue({ password: PASSWORD });

  it('is reached by a URL, by options and by a client', async () => {
    const { redis } = queue;
    const url = redis.server.url.replace('//', `//:${PASSWORD}@`);
    queue.server({ connection: url });
    for (const connection of [url, { url }, redis.connection, redis.outside]) {
      expect(await queue.caller({ connection }).run('echo', 1)).toBe(1);
    }
  });

  it.each(Object.entries(uses))('refuses a wrong login of %s at once', async (_, use) => {
    for (const wrong of [{ password: 'not-the-password' }, { password: undefined }, { db: 99 }]) {
      const connection = { ...queue.redis.connection, ...wrong };
      const error = await thrownBy(use({ connection, connectTimeoutMs: Infinity }));
      expect(error).toBeInstanceOf(RedisUnreachableError);
      expect(error.message).toContain('refused the login');
      expect(inspect(error, { depth: null, showHidden: true })).not.toContain('not-the-password');
    }
  });
});

describeWith('redis-server', 'An outage of Redis', () => {
  const queue = useQueue({ durable: true });
  const { redis } = queue;

  it('loses no waiting, running or new job, and no cancel', async () => {
    queue.server({ concurrency: 2 });
    const caller = queue.caller();
    const [running, doomed] = [caller.run('hold', 1), caller.run('hold', 2)];
    const waiting = caller.run('echo', 3);
    await Promise.all([started(running), started(doomed)]);
    await redis.server.stop();
    const fresh = caller.run('echo', 4);
    doomed.cancel();
    await Task.delay(100);
    await redis.server.resume();
    await thrownBy(doomed);
    await redis.server.stop();
    queue.release();
    await redis.server.resume();
    expect(await Task.whenAll([running, waiting, fresh])).toEqual([1, 3, 4]);
    expect(doomed.status).toBe('canceled');
  });

  it.each(['stop', 'freeze'] as const)(
    'by a %s faults every task after reconnectTimeoutMs, and later calls work',
    async (how) => {
      const caller = queue.caller({ reconnectTimeoutMs: 1000 });
      const held = caller.run('echo', 'held', { id: 'a' });
      await reaches(held, 'waitingToRun');
      await redis.server[how]();
      const fresh = caller.run('echo', 'fresh');
      expect(await thrownBy(held)).toBeInstanceOf(RedisUnreachableError);
      expect(await thrownBy(fresh)).toBeInstanceOf(RedisUnreachableError);
      redis.server.thaw();
      await redis.server.resume();
      queue.server();
      expect(await caller.attach('a')).toBe('held');
    },
  );

  it('goes unnoticed by an executor that was idle', async () => {
    queue.server();
    const caller = queue.caller();
    await caller.run('echo', 1);
    await redis.server.restart();
    expect(await caller.run('echo', 2)).toBe(2);
  });

  it('aborts the handlers of a server that is cut off for longer than lockMs', async () => {
    queue.server({ lockMs: 1000 });
    const task = queue.caller().run('hold', 1);
    await started(task);
    redis.server.freeze();
    await vi.waitUntil(() => queue.reasons.length === 1, 30_000);
    expect(queue.reasons[0]).toMatchObject({ reason: 'lockLost' });
    queue.release();
    redis.server.thaw();
    expect(await task).toBe(1);
  });

  it('is waited out while Redis is a read-only replica, as in a failover', async () => {
    const caller = queue.caller();
    await redis.outside.replicaof('127.0.0.1', await deadPort());
    const task = caller.run('echo', 1);
    const refusals = async () => (await redis.outside.info('errorstats')).includes('READONLY');
    await vi.waitUntil(refusals, 30_000);
    await redis.outside.replicaof('NO', 'ONE');
    queue.server();
    expect(await task).toBe(1);
  });

  it('is reported by a server whose Redis stays a replica', async () => {
    await reaches(queue.server({ connectTimeoutMs: 1500 }), 'running');
    await redis.outside.replicaof('127.0.0.1', await deadPort());
    const reported: Error[] = [];
    await vi.waitUntil(async () => reported.push(...(await takeUnobserved())), 30_000);
    await redis.outside.replicaof('NO', 'ONE');
    expect(await queue.caller().run('echo', 1)).toBe(1);
    reported.push(...(await takeUnobserved()));
    for (const { message } of reported) expect(message).toMatch(/refused a command.*READONLY/);
  });

  it('does not keep a server from stopping, or an executor from being disposed', async () => {
    const server = queue.server();
    const caller = queue.caller({ reconnectTimeoutMs: Infinity });
    const task = caller.run('hold', 1);
    await started(task);
    await redis.server.stop();
    server.cancel();
    queue.release();
    await Task.whenAll([server, caller.dispose()]);
    expect(task.status).toBe('canceled');
  });
});
