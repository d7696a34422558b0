import { AsyncLocalStorage } from 'node:async_hooks';
import { AggregateTaskError, LimitedScheduler, Supervisor, Task, TaskTimeoutError } from 'taskloom';
import { describe, expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { aborted, thrownBy } from '../support/turns.js';
import { counter, never, quiet, supervise, virtually } from './support.js';

/** Waits for as long as the item says, then gives it, or throws it if it is negative. */
function timed() {
  const canceled: number[] = [];
  const body = async (ms: number, { signal, defer }) => {
    defer(() => signal.aborted && Task.delay(1).then(() => canceled.push(ms)));
    await Task.delay(Math.abs(ms), { signal });
    if (ms < 0) throw ms;
    return ms;
  };
  return { body, canceled };
}

const empty = async (options = {}) => (await supervise({ children: [], ...options })).supervisor;

describe('gathering', () => {
  virtually('all gives the results in input order, within the concurrency', async (clock) => {
    await using supervisor = await empty();
    expect(
      await supervisor.fanOut(new Set([30, 10, 21, 5]), timed().body, { concurrency: 2 }),
    ).toEqual([30, 10, 21, 5]);
    expect(clock.now()).toBe(35);
    expect(await supervisor.fanOut([], never)).toEqual([]);
  });

  virtually('all cancels and awaits the rest after a fault, and starts no more', async () => {
    await using supervisor = await empty();
    const { body, canceled } = timed();
    const error = await thrownBy(supervisor.fanOut([50, -10, 60], body, { concurrency: 2 }));
    expect(error).toBeInstanceOf(AggregateTaskError);
    expect([error.failures, canceled]).toEqual([[{ item: -10, error: -10 }], [50]]);
  });

  virtually('all keeps every fault of items that fail at once', async () => {
    await using supervisor = await empty();
    const task = supervisor.fanOut([1, 2, 3], (item) => {
      throw item;
    });
    expect((await thrownBy(task)).errors).toEqual([1, 2, 3]);
  });

  virtually('settled gives the tasks in input order', async () => {
    await using supervisor = await empty();
    const tasks = await supervisor.fanOut([20, -10], timed().body, {
      gather: 'settled',
      name: 'probe',
    });
    expect(tasks.map(({ name, status }) => [name, status])).toEqual([
      ['probe[0]', 'ranToCompletion'],
      ['probe[1]', 'faulted'],
    ]);
  });

  virtually('first gives the first success, or faults with every error', async () => {
    await using supervisor = await empty();
    const { body, canceled } = timed();
    expect([await supervisor.fanOut([50, -5, 20], body, { gather: 'first' }), canceled]).toEqual([
      20,
      [50],
    ]);
    expect((await thrownBy(supervisor.fanOut([-9, -5], body, { gather: 'first' }))).errors).toEqual(
      [-9, -5],
    );
  });

  virtually(
    'a quorum comes in order of completion, and faults once it is out of reach',
    async () => {
      await using supervisor = await empty();
      const { body, canceled } = timed();
      const gather = { quorum: 2 };
      expect(await supervisor.fanOut([30, 90, -5, 10], body, { gather })).toEqual([10, 30]);
      expect((await thrownBy(supervisor.fanOut([-1, 70, -2], body, { gather }))).errors).toEqual([
        -1, -2,
      ]);
      expect(canceled).toEqual([90, 70]);
    },
  );

  virtually('an item that ends canceled is not restarted, and cancels all', async () => {
    await using supervisor = await empty();
    let calls = 0;
    const task = supervisor.fanOut([1], () => (calls++, Task.fromCanceled()), { maxRestarts: 3 });
    await thrownBy(task);
    expect([task.status, calls]).toEqual(['canceled', 1]);
  });
});

describe('restarts', () => {
  virtually(
    "are counted for each item, with the supervisor's back-off but not its budget",
    async (clock) => {
      const { supervisor, eventsOf } = await supervise({
        maxRestarts: 0,
        backoff: { initialMs: 10 },
        children: [],
      });
      const calls = new Map();
      const body = (failures: number) => {
        calls.set(failures, (calls.get(failures) ?? 0) + 1);
        if (calls.get(failures) <= failures) throw new Error(`attempt ${calls.get(failures)}`);
        return failures;
      };
      const tasks = await supervisor.fanOut([0, 2, 9], body, { maxRestarts: 2, gather: 'settled' });
      expect([[...calls.values()], clock.now()]).toEqual([[1, 3, 3], 30]);
      expect([tasks[1].result, tasks[2].error.message]).toEqual([2, 'attempt 3']);
      expect(eventsOf('crashed')).toHaveLength(5);
      expect(supervisor.completion.status).toBe('running');
      await supervisor.stop();
    },
  );

  virtually("run in the caller's async context", async () => {
    await using supervisor = await empty();
    const storage = new AsyncLocalStorage();
    const seen = [];
    const body = () => {
      if (seen.push(storage.getStore()) % 2 === 1) throw new Error('again');
    };
    await storage.run('caller', () =>
      supervisor.fanOut([1, 2], body, { maxRestarts: 1, concurrency: 1 }),
    );
    expect(seen).toEqual(Array(4).fill('caller'));
  });

  it('are dropped, with their timers, once they are not needed', async () => {
    const backoff = { initialMs: 3_600_000 };
    await using supervisor = await Supervisor.start({ backoff, children: [] });
    const body = (ok) => (ok ? Task.yield().then(() => 'ok') : Promise.reject(new Error('no')));
    expect(await supervisor.fanOut([false, true], body, { gather: 'first', maxRestarts: 1 })).toBe(
      'ok',
    );
  });
});

describe('on a scheduler', () => {
  const backoff = { initialMs: 100 };
  const failsOnce =
    (calls = 0) =>
    async () => {
      await Task.delay(10);
      if (calls++ === 0) throw new Error('busy');
    };

  virtually('a back-off holds no slot, and whenIdle waits for the restart', async (clock) => {
    await using supervisor = await empty({ backoff });
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    const task = supervisor.fanOut([1], failsOnce(), { maxRestarts: 1, scheduler });
    expect(await Task.run(() => clock.now(), { scheduler })).toBe(10);
    await scheduler.whenIdle();
    expect(clock.now()).toBe(120);
    await task;
  });

  virtually('a restart waits for room in a full queue', async (clock) => {
    await using supervisor = await empty({ backoff });
    const scheduler = new LimitedScheduler({ concurrency: 1, maxQueued: 0 });
    const task = supervisor.fanOut([1], failsOnce(), { maxRestarts: 1, scheduler });
    await clock.advance(50);
    Task.run(() => Task.delay(200), { scheduler });
    await task;
    expect(clock.now()).toBe(260);
  });

  virtually('an item is not restarted once the scheduler is disposed', async (clock) => {
    await using supervisor = await empty({ backoff });
    const scheduler = new LimitedScheduler();
    const task = supervisor.fanOut([1], failsOnce(), { maxRestarts: 1, scheduler });
    await clock.advance(5);
    scheduler.dispose();
    expect((await thrownBy(task)).errors).toEqual([new Error('busy')]);
  });

  virtually('more items than the queue holds wait for room', async (clock) => {
    await using supervisor = await empty();
    const scheduler = new LimitedScheduler({ concurrency: 2, maxQueued: 1 });
    const items = Array(8).fill(10);
    expect(await supervisor.fanOut(items, timed().body, { scheduler })).toEqual(items);
    expect(clock.now()).toBe(40);
  });

  virtually('the items that wait for room are not all refused at a dispose', async (clock) => {
    await using supervisor = await empty();
    const scheduler = new LimitedScheduler({ concurrency: 1, maxQueued: 0 });
    const task = supervisor.fanOut(Array(1000).fill(10), timed().body, { scheduler });
    await clock.advance(15);
    scheduler.dispose();
    expect((await thrownBy(task)).errors).toMatchObject([{ name: 'TaskSchedulerError' }]);
  });

  virtually('a cancel or a stop ends the wait for room', async () => {
    const supervisor = await empty();
    const scheduler = new LimitedScheduler({ concurrency: 1, maxQueued: 0 });
    const blocker = Task.run(() => Task.delay(60_000), { scheduler });
    const tasks = [1, 2].map((item) => supervisor.fanOut([item], never, { scheduler }));
    tasks[0].cancel();
    await thrownBy(tasks[0]);
    await supervisor.stop();
    expect([...tasks, blocker].map(({ status }) => status)).toEqual([
      'canceled',
      'canceled',
      'running',
    ]);
    await blocker;
  });
});

describe('a cancel', () => {
  virtually('by signal or time-out reaches the items and waits for them', async () => {
    await using supervisor = await empty();
    const { body, canceled } = timed();
    expect(await thrownBy(supervisor.fanOut([50, 5], body, { timeoutMs: 10 }))).toBeInstanceOf(
      TaskTimeoutError,
    );
    expect(
      await thrownBy(supervisor.fanOut([60], body, { signal: AbortSignal.abort('why') })),
    ).toMatchObject({ cause: 'why' });
    expect(canceled).toEqual([50]);
  });

  virtually('by stop comes before the children stop', async () => {
    const { supervisor } = await supervise({ children: [counter()] });
    let answer;
    const task = supervisor.fanOut(
      [1, 2],
      async (_, { signal }) => {
        await aborted(signal);
        answer = await supervisor.ref('counter').ask('read');
      },
      { concurrency: 1 },
    );
    await quiet();
    await supervisor.stop();
    expect([task.status, answer]).toEqual(['canceled', 0]);
    expect(supervisor.fanOut([1], never).status).toBe('canceled');
  });

  virtually('by stop is no crash for the child that awaits the fan-out', async () => {
    const { supervisor, eventsOf } = await supervise({ children: [] });
    await supervisor.add({ name: 'a', run: () => supervisor.fanOut([100], timed().body) });
    await supervisor.add({
      name: 'b',
      run: ({ signal }) => aborted(signal).then(() => Task.delay(5)),
    });
    await supervisor.stop();
    expect([eventsOf('crashed'), eventsOf('stopped').length]).toEqual([[], 2]);
  });

  virtually('by stop abandons an item that ignores it', async (clock) => {
    const { supervisor, eventsOf } = await supervise({ children: [] });
    const task = supervisor.fanOut([1], never);
    await quiet();
    await supervisor.stop();
    expect([clock.now(), task.status, eventsOf('abandoned')[0].name]).toEqual([
      5000,
      'canceled',
      'fanOut[0]',
    ]);
  });

  virtually('loses no fault that the result cannot carry', async () => {
    await using supervisor = await Supervisor.start({ children: [] });
    const messy = (wins, { signal }) =>
      wins ? Task.delay(1) : aborted(signal).then(() => Promise.reject('loser'));
    await supervisor.fanOut([true, false], messy, { gather: 'first' });
    await thrownBy(supervisor.fanOut([-1, 50], timed().body, { gather: 'settled', timeoutMs: 10 }));
    expect(await takeUnobserved()).toEqual(['loser', -1]);
  });
});
