import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { inspect } from 'node:util';
import { Cluster } from 'ioredis';
import { Task } from 'taskloom';
import { RemoteExecutor } from 'taskloom/bullmq';
import {
  RedisStore,
  RedisUnreachableError,
  SharedScheduler,
  type RedisConnection,
} from 'taskloom/redis';
import { describe, expect, it, onTestFinished } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { describeWith, findProgram, leaveOut } from '../support/programs.js';
import { TestCluster, TestSentinel } from '../support/redis-topologies.js';
import { HOST, TestRedis } from '../support/redis.js';
import { thrownBy } from '../support/turns.js';
import { exercise } from './exercise.js';

const password = 'open-sesame';

async function claimWith(connection: RedisConnection, connectTimeoutMs = 30_000) {
  await using store = new RedisStore({ connection, connectTimeoutMs });
  await store.claim('a');
}

async function expectRefusedLogin(connection: RedisConnection) {
  const error = await thrownBy(claimWith(connection, Infinity));
  expect(error).toBeInstanceOf(RedisUnreachableError);
  expect(error.message).toContain('refused the login');
  expect(inspect(error, { depth: null })).not.toContain('not-the-password');
}

describe('A connection that asks for TLS', () => {
  const login = `app:${password}@${HOST}`;
  const lazyCluster = (url: string) => new Cluster([url], { lazyConnect: true });

  it.each<[string, (port: number) => unknown]>([
    ['REDISS://', (port) => `REDISS://${login}:${port}`],
    ['Rediss:// as an option', (port) => ({ url: `Rediss://${login}:${port}` })],
    ['rediss:// beside tls: false', (port) => ({ url: `rediss://${login}:${port}`, tls: false })],
    ['rediss:// with an empty ?tls', (port) => `rediss://${login}:${port}?tls=`],
    ['tls beside redis://', (port) => ({ url: `redis://${login}:${port}`, tls: {} })],
    ["a Cluster's rediss:// node", (port) => lazyCluster(`rediss://${login}:${port}`)],
  ])('by %s opens with a TLS handshake', async (_, connectionTo) => {
    const firstBytes = new Set<number>();
    const server = createServer((socket) => {
      socket.on('error', () => {}).once('data', (bytes) => firstBytes.add(bytes[0] as number));
      socket.on('data', () => server.emit('heard'));
    });
    onTestFinished(() => void server.close());
    await once(server.listen(0, HOST), 'listening');
    const connection = connectionTo((server.address() as AddressInfo).port) as RedisConnection;
    await using store = new RedisStore({ connection, connectTimeoutMs: 100 });
    await Promise.all([once(server, 'heard'), thrownBy(store.claim('a'))]);
    const TLS_HANDSHAKE = 22;
    expect([...firstBytes]).toEqual([TLS_HANDSHAKE]);
  });
});

describeWith('redis-server', 'Jobs, workflows and limits', () => {
  it('take times from the query of a URL', async () => {
    await using redis = await TestRedis.start();
    await exercise(`${redis.url}?connectTimeout=30000&keepAlive=1000&family=4`);
    const connection = `${redis.url}?connectTimeout=soon`;
    expect(() => new RedisStore({ connection })).toThrow(/query must be numbers/);
  });

  describeWith('openssl', 'with TLS and a password', () => {
    it('work on one Redis, whose certificate is checked', async () => {
      await using redis = await TestRedis.start({ tls: true, password });
      const url = `REDISS://:${password}@${HOST}:${redis.port}/2`;
      await exercise({ url, tls: redis.connection.tls });
      expect(await redis.command('INFO', 'keyspace')).toMatch(/^# Keyspace\s+db2:\S+\s+$/);
      expect((await thrownBy(claimWith(url, 1000))).message).toMatch(/self.signed certificate/);
    });

    it('work behind Sentinel', async () => {
      await using group = await TestSentinel.start({ tls: true, password });
      await exercise(group.connection);
      await expectRefusedLogin({ ...group.connection, password: 'not-the-password' });
      await expectRefusedLogin({ ...group.connection, sentinelPassword: 'not-the-password' });
    });

    it('work on each node of a Cluster', async () => {
      await using cluster = await TestCluster.start({ tls: true, password });
      const names = ['a', 'b', 'c', '', '{}'];
      await Promise.all(names.map((name) => exercise(cluster.connection, name)));
      for (const node of cluster.nodes) expect(await node.command('DBSIZE')).toBeGreaterThan(0);
      expect(cluster.connection.status).toBe('wait');

      const [{ connection }] = cluster.nodes;
      const { host, port, tls } = connection;
      const byUrl = (secret: string) =>
        new Cluster([`redis://:${secret}@${host}:${port}`], {
          lazyConnect: true,
          redisOptions: { tls },
        });
      await exercise(byUrl(password), 'd');
      await expectRefusedLogin(byUrl('not-the-password'));

      await using direct = new RemoteExecutor('jobs', { connection });
      expect((await thrownBy(direct.run('double', 1))).message).toContain(
        'pass an ioredis Cluster',
      );
    });
  });

  describe('for an ACL user', () => {
    async function userOf(redis: TestRedis, rights: string) {
      await redis.command('ACL', 'SETUSER', 'app', 'on', `>${password}`, ...rights.split(' '));
      return `redis://app:${password}@${HOST}:${redis.port}`;
    }

    it('work with the rights that the guide lists', async () => {
      await using redis = await TestRedis.start({ password: 'for-the-admin' });
      await exercise(await userOf(redis, '~bull:* ~taskloom* &bull:* +@all -@dangerous +info'));
      expect(await redis.command('ACL', 'LOG')).toEqual([]);
    });

    it('work with no right to channels, which the server reports', async () => {
      await using redis = await TestRedis.start({ password: 'for-the-admin' });
      await exercise(await userOf(redis, '~* resetchannels +@all'));
      expect((await takeUnobserved()).map(String)).toEqual([expect.stringContaining('NOPERM')]);
    });

    it('fault with the words of Redis if scripts are forbidden', async () => {
      await using redis = await TestRedis.start({ password: 'for-the-admin' });
      const connection = await userOf(redis, '~* &* +@all -@scripting');
      await using caller = new RemoteExecutor('jobs', { connection });
      await using scheduler = new SharedScheduler('jobs', { connection, concurrency: 1 });
      const uses = [
        claimWith(connection),
        caller.run('double', 1),
        Task.run(() => 1, { scheduler }),
      ];
      for (const use of uses.map(thrownBy)) {
        expect((await use).message).toMatch(/NOPERM.*eval/);
      }
      expect(await redis.command('DBSIZE')).toBe(0);
    });
  });
});

const program = findProgram('valkey-server');
if (program === undefined) {
  leaveOut('Valkey', 'valkey-server is not on the PATH. It is in conda-forge under that name.');
} else {
  describe('On Valkey, jobs, workflows and limits', () => {
    it('work on one server', async () => {
      await using valkey = await TestRedis.start({ program });
      await exercise(valkey.url);
    });

    it('work on a Cluster', async () => {
      await using cluster = await TestCluster.start({ program });
      await exercise(cluster.connection);
    });
  });
}
