// What a scheduler does with bad input, and with a Redis that is away or refuses it.
import { Task, TaskSchedulerError } from 'taskloom';
import { RedisUnreachableError, SharedScheduler } from 'taskloom/redis';
import { describe, expect, it, onTestFinished } from 'vitest';
import { swapClock } from '../../../src/core/index.js';
import { times } from '../../schedulers/support.js';
import { describeWith } from '../../support/programs.js';
import { TestProxy } from '../../support/redis-topologies.js';
import { until } from '../../support/redis.js';
import { thrownBy } from '../../support/turns.js';
import { hold, timed, turnedAway, useSharedLimit } from './support.js';

const HOUR = 3_600_000;
const MEGABYTE = 'x'.repeat(2 ** 20);

describeWith('redis-server', 'SharedScheduler', () => {
  const limit = useSharedLimit();
  const onceAnHour = { limit: 1, intervalMs: HOUR };

  async function urlOfUser(...rights) {
    await limit.redis.command('ACL', 'SETUSER', limit.name, 'on', '>secret', ...rights);
    return limit.redis.url.replace('//', `//${limit.name}:secret@`);
  }

  describe('with bad input', () => {
    it.each([
      [MEGABYTE, {}, /name must be a string of 1 to 4096 characters/],
      ['', {}, /name must be/],
      [7, {}, /name must be/],
      ['a', { connection: undefined }, /connection is required/],
      ['a', { concurrency: 0 }, /concurrency must be/],
      ['a', { ratePerKey: { limit: 1 } }, /ratePerKey\.intervalMs must be/],
      ['a', { leaseMs: 5 }, /leaseMs must be/],
      ['a', { lease: 5000 }, /unknown option "lease".* Use leaseMs/],
    ])('throws at the call: %#', (name, options, message) => {
      const make = () => new SharedScheduler(name, { connection: limit.redis.url, ...options });
      expect(make).toThrow(message);
      expect(make).toThrow(/^.{0,400}$/);
    });

    it('refuses a pause that would never end', () => {
      expect(() => limit.open().pauseFor(Infinity)).toThrow(/ms must be a finite number/);
    });

    it.each([
      [{ key: {} }, /a shared key must be a string or a number/],
      [{ key: null }, /a shared key must be a string or a number/],
      [{ key: MEGABYTE }, /its key has 1048576 characters/],
      [{ weight: 3 }, /can never fit the rate of 2 per/],
      [{ weight: 2, key: 1 }, /can never fit the ratePerKey of 1 per/],
    ])('refuses a task at once, and spends nothing: %#', async (options, message) => {
      const scheduler = limit.open({
        rate: { limit: 2, intervalMs: HOUR },
        ratePerKey: onceAnHour,
      });
      const { error } = timed(scheduler, options);
      expect(error).toBeInstanceOf(TaskSchedulerError);
      expect(error.message).toMatch(message);
      await timed(scheduler, { weight: 2 });
    });

    it('refuses tasks after dispose, and cancels the queued ones', async () => {
      const scheduler = limit.open();
      const queued = timed(scheduler);
      scheduler[Symbol.dispose]();
      expect(queued.status).toBe('canceled');
      expect(timed(scheduler).error.message).toMatch(/it has been disposed/);
    });
  });

  describe('when Redis refuses', () => {
    it('names a wrong password without showing it, and does not wait for the time-out', async () => {
      const connection = (await urlOfUser('~*', '+@all')).replace('secret', 'guess');
      const error = await thrownBy(timed(limit.open({ connection, connectTimeoutMs: HOUR })));
      expect(error).toBeInstanceOf(RedisUnreachableError);
      expect(error.message).toMatch(/refused the login/);
      expect(error.message).not.toMatch(/guess/);
    });

    it.each([
      ['~*', '-@scripting'],
      ['~*', '-set'],
      ['~*', '-zadd'],
      ['~other:*', '+ping'],
    ])('the script (%s %s), it says why and spends nothing', async (keys, command) => {
      const connection = await urlOfUser(keys, '+@all', command);
      const error = await thrownBy(timed(limit.open({ connection, rate: onceAnHour })));
      expect(error).toBeInstanceOf(TaskSchedulerError);
      expect(error.message).toMatch(
        /cannot start tasks\. Redis at .* said: .*(NOPERM|can't|permission)/,
      );
      await timed(limit.open({ rate: onceAnHour }));
    });

    it('for want of memory, it goes on once there is some', async () => {
      const scheduler = limit.open({ rate: onceAnHour });
      await limit.redis.command('CONFIG', 'SET', 'maxmemory', 1);
      const error = await thrownBy(timed(scheduler));
      await limit.redis.command('CONFIG', 'SET', 'maxmemory', 0);
      expect(error.message).toMatch(/OOM/);
      await timed(scheduler);
    });

    it.each([['resetchannels'], ['-blpop']])('only %s, a waiter still goes on', async (right) => {
      const options = { connection: await urlOfUser('~*', '+@all', right), concurrency: 1 };
      const [a, b] = times(2, () =>
        limit.open({ ...options, leaseMs: HOUR, reconnectTimeoutMs: HOUR }),
      );
      const holder = hold(a);
      await holder.started;
      const waiter = timed(b);
      await turnedAway(b, waiter);
      holder.release();
      await waiter;
    });
  });

  describe('when Redis is away', () => {
    it('faults every queued task if it never answers', async () => {
      limit.redis.freeze();
      const scheduler = limit.open({ concurrency: 1, connectTimeoutMs: 100 });
      const errors = await Promise.all(times(3, () => thrownBy(timed(scheduler))));
      expect(errors).toEqual(times(3, () => expect.any(RedisUnreachableError)));
      expect(scheduler.queued).toBe(0);
    });

    it('starts nothing, even in a slot that was just freed, and goes on when it is back', async () => {
      const scheduler = limit.open({ concurrency: 1 });
      await timed(scheduler);
      limit.redis.freeze();
      const task = timed(scheduler);
      await Task.delay(150);
      await turnedAway(scheduler, task, /an answer from Redis/);
      limit.redis.thaw();
      await task;
    });

    it.each(['freeze', 'stop'])(
      'ends a wait that had begun (%s), and serves later tasks',
      async (how) => {
        const options = {
          rate: { limit: 2, intervalMs: HOUR },
          reconnectTimeoutMs: 400,
          leaseMs: 400,
        };
        await timed(limit.open(options));
        const scheduler = limit.open(options);
        const waiter = timed(scheduler, { weight: 2 });
        await turnedAway(scheduler, waiter);
        await limit.redis[how]();
        expect(await thrownBy(waiter)).toBeInstanceOf(RedisUnreachableError);
        limit.redis.thaw();
        await limit.redis.resume();
        await timed(scheduler, { weight: 0.5 });
      },
    );

    it('aborts the bodies that hold a slot, and no others', async () => {
      const scheduler = limit.open({ concurrencyPerKey: 1, leaseMs: 600 });
      const [keyed, plain] = [hold(scheduler, { key: 1 }), hold(scheduler)];
      await plain.started;
      limit.redis.freeze();
      expect(await thrownBy(keyed.task)).toBeInstanceOf(TaskSchedulerError);
      plain.release();
      await plain.task;
    });

    it('gives up on a link that is slower than the lease', async () => {
      await using proxy = await TestProxy.start(limit.redis);
      proxy.replyDelayMs = 100;
      await using scheduler = limit.open({ connection: proxy.url, concurrency: 1, leaseMs: 100 });
      await expect(timed(scheduler)).rejects.toThrow(/too late for a leaseMs of 100/);
    });

    it('counts a call once although it is sent again', async () => {
      await using proxy = await TestProxy.start(limit.redis);
      const rate = { limit: 3, intervalMs: HOUR };
      await using scheduler = limit.open({ connection: proxy.url, rate });
      // The next call reports this start, and asks for another.
      await Task.run(() => void (proxy.replyDelayMs = 500), { scheduler });
      const second = timed(scheduler);
      await until(async () => (await limit.keys()).length === 2);
      proxy.replyDelayMs = 0;
      proxy.cut();
      await second;
      const other = limit.open({ rate });
      await timed(other);
      await turnedAway(other, timed(other));
    });
  });

  describe('when Redis loses its data', () => {
    it('tells it of a pause again', async () => {
      const [a, b] = times(2, () => limit.open({ concurrency: 2, leaseMs: 800 }));
      await hold(a).started;
      a.pauseFor(HOUR);
      await turnedAway(b, timed(b), /pause/);
      b.dispose();
      await limit.redis.command('FLUSHALL');
      await until(
        async () =>
          (await limit.redis.command<number>('PTTL', `taskloom-limit:1:${limit.name}:all:state`)) >
          HOUR / 2,
      );
      const late = limit.open();
      await turnedAway(late, timed(late), /pause/);
    });

    it("still holds a process to a long rate by that process's own starts", async () => {
      const scheduler = limit.open({ rate: onceAnHour });
      await timed(scheduler);
      await limit.redis.command('FLUSHALL');
      await turnedAway(scheduler, timed(scheduler), /rate of 1 per 3600000 ms/);
    });
  });

  it('notices a lease that ended while the machine slept, and its clock stood still', async () => {
    const scheduler = limit.open({ concurrency: 1, leaseMs: 600 });
    const { task, started } = hold(scheduler);
    await started;
    const real = swapClock({
      now: () => real.now(),
      elapsed: () => real.elapsed() - 700,
      startTimer: (...values) => real.startTimer(...values),
      startBackgroundTimer: (...values) => real.startBackgroundTimer(...values),
    });
    onTestFinished(() => void swapClock(real));
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 700);
    expect(await thrownBy(task)).toBeInstanceOf(TaskSchedulerError);
  });
});
