// The library's own parts under explore. Everything happens at the same few moments, so that it ties.
import { from, lastValueFrom, observeOn, toArray } from 'rxjs';
import { Channel, LimitedScheduler, Mutex, Pipeline, Supervisor, Task, withRetry } from 'taskloom';
import { explore } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { aborted } from '../support/turns.js';

const options = { runs: Number(process.env.EXPLORE_RUNS ?? 60) };
const range = (length: number) => Array.from({ length }, (_, index) => index);
const ascending = (numbers: number[]) => numbers.toSorted((a, b) => a - b);
const after = <T>(ms: number, action: () => T) => Task.delay(ms).continueWith(action);

/** Counts the bodies that are inside, and remembers the most. */
function gauge() {
  const seen = { inside: 0, most: 0, hold };
  async function hold(pause: () => unknown) {
    seen.most = Math.max(seen.most, ++seen.inside);
    try {
      await pause();
    } finally {
      seen.inside--;
    }
  }
  return seen;
}

describe('the default scheduler', () => {
  it('keeps the order of a stream under observeOn, and loses no value', () =>
    explore(async (clock) => {
      const values = from(range(5)).pipe(observeOn(clock), toArray());
      expect(await lastValueFrom(values)).toEqual(range(5));
    }, options));
});

describe('LimitedScheduler', () => {
  it('keeps its limits through retries, time-outs, cancels and a pause', () =>
    explore(async (clock) => {
      const scheduler = new LimitedScheduler({
        concurrency: 3,
        concurrencyPerKey: 2,
        rate: { limit: 4, intervalMs: 2 },
      });
      const [all, byKey, starts] = [gauge(), [gauge(), gauge()], []];
      const tasks = range(10).map((id) => {
        let attempts = 0;
        const body = async () => {
          starts.push(clock.now());
          await all.hold(() => byKey[id % 2].hold(() => Task.delay(id % 3)));
          if (++attempts === 1 && id % 4 === 0) throw new Error('again');
        };
        return withRetry(body, {
          scheduler,
          key: id % 2,
          timeoutMs: 2,
          attempts: 3,
          backoff: { initialMs: 1 },
        });
      });
      after(1, () => [tasks[0], tasks[4], tasks[7]].forEach((task) => task.cancel()));
      after(2, () => scheduler.pauseFor(1));
      await Task.whenAllSettled(tasks);
      await scheduler.whenIdle();
      expect([all.most, all.inside, scheduler.running, scheduler.queued]).toEqual([3, 0, 0, 0]);
      expect(Math.max(...byKey.map(({ most }) => most))).toBeLessThanOrEqual(2);
      expect(starts.filter((at, index) => at - starts[index - 4] < 2)).toEqual([]);
    }, options));

  it('strands nobody who waits for room, when others give up and it is cleared', () =>
    explore(async () => {
      const scheduler = new LimitedScheduler({ concurrency: 1, maxQueued: 1 });
      const producers = range(5).map((id) =>
        Task.run(async () => {
          await scheduler.whenReady({ timeoutMs: id % 2 === 0 ? 1 : undefined });
          await Task.run(() => Task.delay(1), { scheduler });
        }),
      );
      after(1, () => scheduler.clear());
      await Task.whenAllSettled(producers);
      await scheduler.whenIdle();
      expect([scheduler.running, scheduler.queued]).toEqual([0, 0]);
    }, options));
});

describe('coordination', () => {
  it('a channel delivers what was sent, through time-outs and a close', () =>
    explore(async () => {
      const channel = new Channel<number>(1);
      const [sent, received] = [[], []];
      const sends = range(9).map((item) =>
        after(item % 3, () => channel.send(item, { timeoutMs: 1 }).then(() => sent.push(item))),
      );
      const receipts = range(6).map((id) =>
        after(id % 3, () => channel.receive({ timeoutMs: 1 }).then((item) => received.push(item))),
      );
      await Task.whenAllSettled([...sends, ...receipts, after(2, () => channel.close())]);
      for await (const item of channel) received.push(item);
      expect(ascending(received)).toEqual(ascending(sent));
    }, options));

  it('a mutex has one holder, and is free in the end, when cancels race with releases', () =>
    explore(async () => {
      const [mutex, holders] = [new Mutex(), gauge()];
      const runs = range(6).map(() => mutex.run(() => holders.hold(() => Task.delay(1))));
      [1, 2, 4].forEach((id) => after(Math.min(id, 2), () => runs[id].cancel()));
      await Task.whenAllSettled(runs);
      expect([holders.most, mutex.isLocked, mutex.queued]).toEqual([1, false, 0]);
    }, options));

  it('a pipeline over a channel keeps order, and has no live body once a cancel has ended it', () =>
    explore(async () => {
      const [channel, bodies, seen] = [new Channel<number>(2), gauge(), []];
      const sends = range(12).map((item) => channel.send(item));
      const run = Pipeline.from(channel)
        .map((item) => bodies.hold(() => Task.delay(item % 2)).then(() => item), { concurrency: 3 })
        .forEach((item) => bodies.hold(() => (seen.push(item), Task.yield())));
      after(2, () => run.cancel());
      await Task.whenAllSettled([run]);
      expect([run.status, bodies.inside, seen]).toEqual(['canceled', 0, range(seen.length)]);
      channel.close();
      await Task.whenAllSettled(sends);
    }, options));
});

describe.each(['oneForOne', 'oneForAll', 'restForOne'] as const)('a %s Supervisor', (strategy) => {
  const policy = { strategy, maxRestarts: 20, backoff: false } as const;

  /** Crashes `crashes` times, 1 ms into each life, and is slow to start and to stop. */
  function worker(name: string, crashes: number, lives: ReturnType<typeof gauge>) {
    return {
      name,
      init: () => Task.yield(),
      run: ({ signal }) =>
        lives.hold(async () => {
          await (crashes > 0 ? Task.delay(1, { signal }) : aborted(signal));
          await Task.yield();
          if (!signal.aborted && crashes-- > 0) throw new Error(name);
        }),
    };
  }

  it('never runs a child twice at once, when crashes tie with each other and with stop', () =>
    explore(async () => {
      const lives = range(4).map(gauge);
      const supervisor = await Supervisor.start({
        ...policy,
        children: [
          worker('a', 2, lives[0]),
          {
            name: 'nested',
            supervisor: { ...policy, maxRestarts: 0, children: [worker('b', 2, lives[1])] },
          },
          worker('c', 2, lives[2]),
        ],
      });
      supervisor.events$.subscribe();
      await Task.whenAllSettled([
        after(1, () => supervisor.add(worker('d', 1, lives[3]))),
        after(1, () => supervisor.remove('c')),
        after(2, () => supervisor.stop()),
      ]);
      expect(lives.filter(({ inside, most }) => inside > 0 || most > 1)).toEqual([]);
      expect(supervisor.completion.status).toBe('ranToCompletion');
    }, options));

  it.each([
    ['keeps queued messages through crashes', Infinity],
    ['settles every ask when it is stopped', 2],
  ])('%s, and handles each at most once, in order', (_, stopMs) =>
    explore(async () => {
      const handled = [];
      async function receive(_state, message: number, { reply }) {
        handled.push(message);
        await Task.delay(message % 2);
        if (message % 3 === 1) throw new Error('crash');
        reply(message);
      }
      const children = [worker('sibling', 2, gauge()), { name: 'actor', mailbox: 2, receive }];
      const supervisor = await Supervisor.start({ ...policy, children });
      supervisor.events$.subscribe();
      after(stopMs, () => supervisor.stop());
      const asks = await Task.whenAllSettled(
        range(8).map((message) => supervisor.ref('actor').ask(message)),
      );
      await supervisor.stop();
      expect(handled).toEqual(range(stopMs === Infinity ? 8 : handled.length));
      expect(asks.map((ask) => ask.isCompletedSuccessfully && ask.result)).toEqual(
        range(8).map((message) => message < handled.length && message % 3 !== 1 && message),
      );
    }, options),
  );

  it('leaves no item of a fan-out running, when its quorum races with stop', () =>
    explore(async () => {
      const [items, failed] = [gauge(), new Set()];
      const supervisor = await Supervisor.start({ ...policy, children: [] });
      supervisor.events$.subscribe();
      async function body(item: number) {
        await items.hold(() => Task.delay(1));
        if (item % 2 === 0 && failed.size < failed.add(item).size) throw new Error('again');
      }
      const fanOut = supervisor.fanOut(range(8), body, {
        concurrency: 3,
        maxRestarts: 1,
        gather: { quorum: 3 },
      });
      await after(2, () => supervisor.stop());
      expect([items.inside, items.most]).toEqual([0, 3]);
      expect(fanOut.isCanceled || fanOut.result.length === 3).toBe(true);
    }, options));
});
