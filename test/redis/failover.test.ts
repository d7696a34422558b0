import { Task } from 'taskloom';
import { RemoteExecutor, serve } from 'taskloom/bullmq';
import { RedisStore, SharedScheduler, type RedisConnection } from 'taskloom/redis';
import { expect, it } from 'vitest';
import { started } from '../executors/contract.js';
import { describeWith } from '../support/programs.js';
import { TestCluster, TestProxy, TestSentinel } from '../support/redis-topologies.js';
import { TestRedis, until } from '../support/redis.js';
import { gate, thrownBy } from '../support/turns.js';
import { handlers, range } from './exercise.js';

const KEY = '{jobs}';

/**
 * Has jobs and limited tasks running and waiting, and a claim held, when `disrupt` is called, and expects nothing to be
 * lost or run twice. `disrupt` calls `release` when the running jobs are to end.
 */
async function rideOut(
  connection: RedisConnection,
  disrupt: (release: () => void) => Promise<unknown>,
) {
  const release = gate();
  const calls: number[] = [];
  const all = {
    ...handlers,
    async slow(n: number) {
      calls.push(n);
      await release.promise;
      return n;
    },
  };
  // A third of the lock and the lease is how long a silent socket is kept.
  await using _server = serve('jobs', all, { connection, concurrency: 5, lockMs: 9000 });
  await using caller = new RemoteExecutor<typeof all>('jobs', { connection });
  await using store = new RedisStore({ connection, name: 'jobs', leaseMs: 9000 });
  const limit = { connection, concurrency: 2, leaseMs: 9000 };
  await using first = new SharedScheduler('jobs', limit);
  await using second = new SharedScheduler('jobs', limit);
  const slots = { taken: 0, most: 0 };
  async function takeSlot() {
    slots.most = Math.max(slots.most, ++slots.taken);
    await release.promise;
    await Task.delay(1);
    slots.taken--;
  }
  const limited = range(10).map((n) => Task.run(takeSlot, { scheduler: n % 2 ? first : second }));
  const claim = await store.claim('a');
  await claim.save('before');
  const held = caller.run('hold', null);
  await started(held);
  const tasks = range(30).map((n) => caller.run('slow', n));
  await until(() => calls.length === 4 && slots.taken === 2 && tasks[29].status === 'waitingToRun');

  await disrupt(release.open).finally(release.open);
  held.cancel('enough');
  const late = caller.run('double', 21);
  await claim.save('after');
  expect((await thrownBy(held)).cause).toBe('enough');
  expect([await Task.whenAll(tasks), await late]).toEqual([range(30), 42]);
  expect(calls.toSorted((a, b) => a - b)).toEqual(range(30));
  await Task.whenAll(limited);
  expect(slots.most).toBe(2);
  await claim.release();
  expect((await store.claim('a')).record).toBe('after');
}

async function caughtUp(primary: TestRedis, replica: TestRedis) {
  const offsetOf = async (redis: TestRedis) =>
    Number(/master_repl_offset:(\d+)/.exec(await redis.command('INFO'))[1]);
  const offset = await offsetOf(primary);
  await until(async () => (await offsetOf(replica)) >= offset);
}

describeWith('redis-server', 'Jobs, claims and limits ride out', () => {
  it('a planned failover behind an address that moves', async () => {
    await using primary = await TestRedis.start();
    await using replica = await primary.startReplica();
    await using address = await TestProxy.start(primary);
    await rideOut(address.url, async () => {
      await until(async () => (await primary.command('INFO')).includes('state=online'));
      await primary.command('FAILOVER');
      await until(() => replica.isPrimary());
      address.target = replica;
    });
  });

  it('an old primary that stays behind as a replica of nobody', async () => {
    await using primary = await TestRedis.start();
    await using replica = await primary.startReplica();
    await using address = await TestProxy.start(primary);
    await using gone = await TestProxy.start(replica);
    await rideOut(address.url, async (release) => {
      await caughtUp(primary, replica);
      await replica.command('REPLICAOF', 'NO', 'ONE');
      gone.replyDelayMs = 2000;
      await primary.command('REPLICAOF', primary.host, gone.port);
      release();
      await until(async () => (await primary.command('INFO', 'errorstats')).includes('READONLY'));
      address.target = replica;
    });
  });

  it('a primary that goes silent', async () => {
    await using primary = await TestRedis.start();
    await using replica = await primary.startReplica();
    await using address = await TestProxy.start(primary);
    await rideOut(address.url, async () => {
      await caughtUp(primary, replica);
      primary.freeze();
      await replica.command('REPLICAOF', 'NO', 'ONE');
      address.target = replica;
    });
  });

  it('sockets that a firewall has forgotten', async () => {
    await using redis = await TestRedis.start();
    await using address = await TestProxy.start(redis);
    await rideOut(address.url, async () => address.silence());
  });

  it('a primary that takes no writes until it has a replica again', async () => {
    await using redis = await TestRedis.start();
    await rideOut(redis.url, async (release) => {
      await redis.command('CONFIG', 'SET', 'min-replicas-to-write', 1);
      release();
      const refusals = async () =>
        /NOREPLICAS:count=(\d+)/.exec(await redis.command('INFO', 'errorstats'));
      await until(async () => Number((await refusals())?.[1]) > 12);
      await redis.command('CONFIG', 'SET', 'min-replicas-to-write', 0);
    });
  });

  it.each(['stop', 'freeze'] as const)('a %s of the primary behind Sentinel', async (how) => {
    await using group = await TestSentinel.start();
    await rideOut(group.connection, async () => {
      await caughtUp(group.primary, group.replica);
      await group.primary[how]();
    });
  });

  it('a failover that Sentinel is asked for, while the old primary still takes writes', async () => {
    await using group = await TestSentinel.start();
    await rideOut(group.connection, async () => {
      await caughtUp(group.primary, group.replica);
      await group.sentinel.command('SENTINEL', 'FAILOVER', 'main');
      await until(
        async () =>
          !/cmd=(evalsha|bzpopmin|xread)/.test(await group.primary.command('CLIENT', 'LIST')),
      );
      expect(await group.primary.isPrimary()).toBe(true);
    });
  });

  it('such a failover while jobs are added, after the sentinel has dropped its listeners', async () => {
    await using group = await TestSentinel.start();
    const { connection, primary, sentinel } = group;
    await using caller = new RemoteExecutor<typeof handlers>('jobs', { connection });
    const tasks = [caller.run('double', 0)];
    const isHeard = async () => /cmd=subscribe/.test(await sentinel.command('CLIENT', 'LIST'));
    await until(isHeard);
    await sentinel.command('CLIENT', 'KILL', 'TYPE', 'pubsub');
    await until(isHeard);
    // Redis itself loses a job that has not reached the replica by then.
    await until(() => tasks[0].status === 'waitingToRun');
    await caughtUp(primary, group.replica);

    await sentinel.command('SENTINEL', 'FAILOVER', 'main');
    // Sentinel closes the replica's connections as it promotes it.
    await until(() => group.replica.isPrimary().catch(() => false));
    await until(async () => {
      tasks.push(caller.run('double', tasks.length));
      return !/cmd=(evalsha|xread)/.test(await primary.command('CLIENT', 'LIST'));
    });
    await using _server = serve('jobs', handlers, { connection });
    expect(await Task.whenAll(tasks)).toEqual(tasks.map((_, n) => n * 2));
  });

  it('a slot that moves to another node of a Cluster', async () => {
    await using cluster = await TestCluster.start();
    await rideOut(cluster.connection, (release) => (release(), cluster.moveSlot(KEY)));
  });

  it.each(['stop', 'freeze'] as const)(
    'a %s of the only node of a Cluster that the client was told of',
    async (how) => {
      await using cluster = await TestCluster.start();
      const [first] = cluster.nodes;
      if ((await cluster.ownerOf(KEY)) !== first) await cluster.moveSlot(KEY);
      expect(await cluster.ownerOf(KEY)).toBe(first);
      const replica = await cluster.addReplica(KEY);
      await rideOut(cluster.connection, async () => {
        await caughtUp(first, replica);
        await first[how]();
        await replica.command('CLUSTER', 'FAILOVER', 'TAKEOVER');
      });
    },
  );
});
