// Real processes on a real Redis, judged by the times that their bodies record.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { describeWith } from '../../support/programs.js';
import { TestProxy } from '../../support/redis-topologies.js';
import { TestRedis, until } from '../../support/redis.js';
import { busiestSpan, useSharedLimit } from './support.js';

const HOUR = 3_600_000;
const LOST_SLOT = /^TaskSchedulerError: .* may have lost its slot in the shared limit/;
const now = () => Number(process.hrtime.bigint()) / 1e6;

describeWith('redis-server', 'SharedScheduler in several processes', () => {
  const limit = useSharedLimit();

  async function startMember(options, more = {}) {
    const settings = {
      name: limit.name,
      options: { connection: limit.redis.url, ...options },
      ...more,
    };
    const child = fork(join(import.meta.dirname, 'member.mjs'), [JSON.stringify(settings)], {
      execArgv: [],
      stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
    });
    const exit = once(child, 'exit');
    onTestFinished(async () => void (child.kill('SIGKILL'), await exit));
    const records = [];
    createInterface(child.stdout).on('line', (line) => records.push(JSON.parse(line)));
    const all = (event) => records.filter((record) => record.event === event);
    const member = {
      child,
      exit,
      run: (count, work = {}) => child.send({ count, ...work }),
      timesOf: (event) => all(event).map(({ at }) => at),
      faults: () => all('fault').map(({ detail }) => detail),
      until: (event, count = 1) => until(() => all(event).length >= count),
    };
    await member.until('ready');
    return member;
  }

  const startMembers = (...each) => Promise.all(each.map((options) => startMember(options)));
  const startsOf = (members) => members.flatMap((member) => member.timesOf('start'));

  it('holds a rate whatever the clocks say, and gives a process on a slow link its share', async () => {
    await using proxy = await TestProxy.start(limit.redis);
    proxy.replyDelayMs = 120;
    const rate = { limit: 30, intervalMs: 500 };
    const members = await Promise.all([
      startMember({ rate, connection: proxy.url }),
      startMember({ rate }, { skewMs: HOUR }),
      startMember({ rate }, { skewMs: -HOUR }),
    ]);
    members[0].run(1000);
    await members[0].until('start');
    members.slice(1).forEach((member) => member.run(1000));
    await until(() => startsOf(members).length >= 180);
    expect(busiestSpan(startsOf(members), 500)).toBeLessThanOrEqual(30);
    const afterFirstWindow = members[0].timesOf('start')[0] + 500;
    for (const member of members) {
      expect(member.timesOf('start').filter((at) => at > afterFirstWindow).length).toBeGreaterThan(
        25,
      );
    }
  });

  it('frees the slots of a killed process when its lease ends, and not before', async () => {
    const options = { concurrency: 2, concurrencyPerKey: 2, leaseMs: 1000 };
    const [dead, waiter] = await startMembers(options, options);
    dead.run(2, { runMs: HOUR, key: 'k' });
    await dead.until('start', 2);
    waiter.run(2, { runMs: HOUR, key: 'k' });
    dead.child.kill('SIGKILL');
    await waiter.until('start', 2);
    // The lease was taken before the body started, which the margin allows for.
    expect(waiter.timesOf('start')[0] - dead.timesOf('start')[0]).toBeGreaterThan(500);
  });

  it('counts the starts of a process that is killed before it can report them', async () => {
    const options = { rate: { limit: 5, intervalMs: 300 }, leaseMs: HOUR };
    const members = await startMembers(options, options);
    members[0].run(5, { signalSelf: 'SIGKILL' });
    await members[0].exit;
    members[1].run(10);
    await members[1].until('start', 10);
    expect(startsOf(members)).toHaveLength(11);
    expect(busiestSpan(startsOf(members), 300)).toBeLessThanOrEqual(5);
  });

  it('does not hold a turn for a waiter that was killed', async () => {
    const options = { concurrency: 1, leaseMs: HOUR };
    const [holder, dead, waiter] = await startMembers(options, options, options);
    holder.run(1, { signalSelf: 'SIGSTOP' });
    await holder.until('start');
    const blocked = (count) =>
      until(async () => (await limit.redis.command('INFO')).includes(`blocked_clients:${count}`));
    await blocked(0);
    dead.run(1);
    await blocked(1);
    waiter.run(1);
    await blocked(2);
    dead.child.kill('SIGKILL');
    holder.child.kill('SIGCONT');
    await waiter.until('start');
    expect(dead.timesOf('start')).toEqual([]);
  });

  it('aborts the body of a stopped process, which does not use its stale grants', async () => {
    const options = { concurrency: 3, leaseMs: 1000 };
    const [stopped, other] = await startMembers(options, options);
    stopped.run(3, { signalSelf: 'SIGSTOP', runMs: HOUR });
    await stopped.until('start');
    other.run(3, { runMs: HOUR });
    await other.until('start', 3);
    stopped.child.kill('SIGCONT');
    await stopped.until('fault');
    await sleep(100);
    expect(stopped.faults()).toEqual([expect.stringMatching(LOST_SLOT)]);
    expect([stopped.timesOf('abort').length, stopped.timesOf('start').length]).toEqual([1, 1]);
  });

  it('faults a body that blocks the event loop past its lease, although it then returns', async () => {
    const member = await startMember({ concurrency: 1, leaseMs: 600 });
    member.run(1, { blockMs: 700 });
    member.run(1);
    await member.until('end', 2);
    expect(member.faults()).toEqual([expect.stringMatching(LOST_SLOT)]);
  });

  it('holds a rate when a blocked event loop delays the starts that were granted', async () => {
    const options = { rate: { limit: 4, intervalMs: 150 } };
    const members = await startMembers(options, options);
    members[0].run(8, { blockMs: 120 });
    await members[0].until('start');
    members[1].run(16);
    await until(() => startsOf(members).length === 24);
    expect(busiestSpan(startsOf(members), 150)).toBeLessThanOrEqual(4);
  });

  it('aborts a body that is cut off from Redis before another takes its slot', async () => {
    await using proxy = await TestProxy.start(limit.redis);
    const blackHole = await TestRedis.start();
    onTestFinished(() => blackHole.dispose());
    blackHole.freeze();
    const options = { concurrency: 1, leaseMs: 2000 };
    const [cutOff, other] = await startMembers({ ...options, connection: proxy.url }, options);
    cutOff.run(1, { runMs: HOUR });
    await cutOff.until('start');
    proxy.target = blackHole;
    proxy.silence();
    other.run(1);
    await cutOff.until('fault');
    await other.until('start');
    expect(cutOff.timesOf('abort')[0]).toBeLessThan(other.timesOf('start')[0]);
  });

  it.each([
    ['a flush', () => limit.redis.command('FLUSHALL')],
    ['a restart with nothing saved', () => limit.redis.restart()],
  ])('goes on after %s: running bodies count again, and a short rate holds', async (_, lose) => {
    const options = { concurrency: 3, rate: { limit: 6, intervalMs: 300 }, leaseMs: 4000 };
    const [holder, ...workers] = await startMembers(options, options, options);
    holder.run(2, { runMs: HOUR });
    await holder.until('start', 2);
    workers.forEach((worker) => worker.run(10, { runMs: 20 }));
    await until(() => startsOf(workers).length >= 4);
    await lose();
    await Promise.all(workers.map((worker) => worker.until('end', 10)));
    const starts = startsOf(workers).sort((a, b) => a - b);
    const ends = workers.flatMap((worker) => worker.timesOf('end')).sort((a, b) => a - b);
    expect(starts.slice(1).filter((start, index) => start < ends[index])).toEqual([]);
    expect(busiestSpan(startsOf([holder, ...workers]), 300)).toBeLessThanOrEqual(6);
    expect([holder, ...workers].flatMap((member) => member.faults())).toEqual([]);
  });

  it('holds a rate through a failover to a replica that missed the last starts', async () => {
    const primary = await TestRedis.start();
    onTestFinished(() => primary.dispose());
    const replica = await primary.startReplica();
    onTestFinished(() => replica.dispose());
    await using proxy = await TestProxy.start(primary);
    const options = { rate: { limit: 10, intervalMs: 400 }, connection: proxy.url };
    const members = await startMembers(options, options);
    members.forEach((member) => member.run(1000));
    await until(() => startsOf(members).length >= 10);
    await replica.command('REPLICAOF', 'NO', 'ONE');
    const promotedAt = now();
    await until(() => startsOf(members).filter((at) => at > promotedAt).length >= 10);
    proxy.target = replica;
    await primary.stop();
    const failedAt = now();
    await until(() => startsOf(members).filter((at) => at > failedAt).length >= 15);
    expect(busiestSpan(startsOf(members), 400)).toBeLessThanOrEqual(10);
  });

  it('keeps a program alive while it waits, and lets it end with no dispose', async () => {
    const options = { concurrency: 1, ratePerKey: { limit: 5, intervalMs: HOUR } };
    const members = await startMembers(options, options);
    members.forEach((member) => member.run(1, { runMs: 300, key: 'k' }));
    await until(() => startsOf(members).length > 0);
    members.forEach((member) => member.child.disconnect());
    expect(await Promise.all(members.map((member) => member.exit))).toEqual([
      [0, null],
      [0, null],
    ]);
    await Promise.all(members.map((member) => member.until('end')));
  });
});
