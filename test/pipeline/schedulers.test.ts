import {
  LimitedScheduler,
  Pipeline,
  Task,
  TaskCanceledError,
  TaskScheduler,
  TaskSchedulerError,
  withRetry,
} from 'taskloom';
import { explore, withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { thrownBy } from '../support/turns.js';
import { boom, counter, meter, same, upTo } from './support.js';

/** Runs one body at a time, and does not say so through `maximumConcurrency`. */
class SerialScheduler extends TaskScheduler {
  #last = Promise.resolve();

  protected queueTask(task) {
    this.#last = this.#last.then(() => this.execute(task));
  }
}

const retry = { attempts: 2, backoff: { initialMs: 100 } };

describe.each([
  ['withRetry', (body, scheduler) => withRetry(body, { ...retry, scheduler })],
  ["a stage's retry", (body, scheduler) => Pipeline.from([0]).forEach(body, { retry, scheduler })],
])('%s on a scheduler', (_, run) => {
  function failingOnce(scheduler) {
    let calls = 0;
    return run(async () => {
      await Task.delay(10);
      if (++calls === 1) throw boom;
    }, scheduler);
  }

  it('frees its slot for the back-off, but is waited for by whenIdle', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ concurrency: 1 });
      failingOnce(scheduler);
      await clock.advance(50);
      expect(scheduler.running).toBe(0);
      await scheduler.whenIdle();
      expect(clock.now()).toBe(120);
    }));

  it('waits for room in a full queue', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ concurrency: 1, maxQueued: 0 });
      const task = failingOnce(scheduler);
      await clock.advance(50);
      Task.run(() => Task.delay(200), { scheduler });
      await task;
      expect(clock.now()).toBe(260);
    }));

  it.each([
    ['dispose', 5, 'faulted', [boom]],
    ['dispose', 50, 'canceled', []],
    ['clear', 50, 'canceled', []],
  ])('after %s at %i ms is %s', (method, atMs, status, errors) =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler();
      const task = failingOnce(scheduler);
      await clock.advance(atMs);
      scheduler[method]();
      await thrownBy(task);
      expect([task.status, task.errors, clock.now()]).toEqual([status, errors, Math.max(atMs, 10)]);
    }),
  );
});

it("fails a retry that waits for the stage's slot when its scheduler is cleared", () =>
  withVirtualTime(async (clock) => {
    const [scheduler, failed] = [new LimitedScheduler(), []];
    const task = Pipeline.from([0, 500, 1])
      .map((ms) => (ms === 0 ? Promise.reject(boom) : Task.delay(ms).then(() => ms)), {
        ...{ scheduler, retry, capacity: 5 },
        onError: (error, item) => void failed.push([item, error]),
      })
      .toArray();
    await clock.advance(200);
    scheduler.clear();
    expect([await task, failed]).toEqual([[500, 1], [[0, expect.any(TaskCanceledError)]]]);
    expect(task.progress.stages[0]).toMatchObject({ waiting: 0, completed: 2, failed: 1 });
  }));

describe('a generator in flatMap', () => {
  describe.each([
    ['a limit of 1', () => new LimitedScheduler({ concurrency: 1 })],
    ['a limit for each key', () => new LimitedScheduler({ concurrencyPerKey: 1 }), () => 'key'],
    ['a scheduler of your own', () => new SerialScheduler()],
  ])('that shares %s with the next stage', (_, make, key) => {
    it.each([true, false])('finishes within it (ordered: %s)', (ordered) =>
      withVirtualTime(async () => {
        const calls = meter();
        const stage = { scheduler: make(), concurrency: 2, capacity: 2, ordered, key };
        const values = await Pipeline.from([0, 20, 40])
          .flatMap(async function* (first) {
            for (const page of upTo(4)) {
              yield* await calls.work(
                upTo(5).map((n) => first + page * 5 + n),
                3,
              );
            }
          }, stage)
          .map((n) => calls.work(n, 1), stage)
          .toArray({ timeoutMs: 10_000 });
        expect(ordered ? values : values.toSorted((a, b) => a - b)).toEqual(upTo(60));
        expect(calls.peak).toBe(1);
      }),
    );
  });

  /** Reads slowly, so that the generator gives its slot back after each value. */
  function readSlowly(body, stage) {
    const seen = [];
    const task = Pipeline.from([0])
      .flatMap(body, { scheduler: new LimitedScheduler({ concurrency: 1 }), ...stage })
      .forEach((value, { signal }) => Task.delay(10, { signal }).then(() => seen.push(value)));
    return { task, seen };
  }

  it("spends its scheduler's rate once", () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ rate: { limit: 1, intervalMs: 60_000 } });
      await readSlowly(() => counter(20), { scheduler }).task;
      expect(clock.now()).toBe(200);
    }));

  it('waits for room in a full queue to go on', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ concurrency: 1, maxQueued: 0 });
      const { task, seen } = readSlowly(() => counter(9), { scheduler });
      await clock.advance(15);
      await Task.whenAll([task, Task.run(() => Task.delay(500), { scheduler })]);
      expect(seen).toEqual(upTo(9));
    }));

  it('keeps its context, and cleans up only at its end', () =>
    withVirtualTime(async () => {
      const log = [];
      await readSlowly(function* (_, { defer, spawn, throwIfCanceled }) {
        defer(() => log.push('early clean-up'));
        yield* upTo(6);
        throwIfCanceled();
        defer(() => log.push('late clean-up'));
        spawn(() => Task.delay(500).then(() => log.push('child')));
        yield* upTo(6);
        log.push('end');
      }).task;
      expect(log).toEqual(['end', 'child', 'late clean-up', 'early clean-up']);
    }));

  it('hands its very error to the retry policy and onError', () =>
    withVirtualTime(async () => {
      const errors = [];
      const note = (error) => void errors.push(error);
      const { task, seen } = readSlowly(
        function* () {
          yield* upTo(6);
          throw boom;
        },
        { retry: { attempts: 3, retryAfterMs: note }, onError: note },
      );
      await task;
      expect([seen, errors.map((error) => error === boom)]).toEqual([upTo(6), [true, true]]);
    }));

  it.each([
    ['a cancel', ({ task }) => task.cancel(), []],
    ['a disposed scheduler', ({ scheduler }) => scheduler.dispose(), [TaskSchedulerError]],
  ])('is closed by %s while it has no slot', (_, stop, kinds) =>
    withVirtualTime(async (clock) => {
      const [source, scheduler] = [counter(), new LimitedScheduler({ concurrency: 1 })];
      const { task } = readSlowly(() => source, { scheduler });
      await clock.advance(25);
      expect(scheduler.running).toBe(0);
      stop({ task, scheduler });
      await thrownBy(task);
      expect([task.errors, source.closed]).toEqual([kinds.map((kind) => expect.any(kind)), true]);
    }),
  );

  it('cancels the pipeline if its scheduler is cleared while it waits to go on', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler();
      const { task } = readSlowly(() => counter(), { scheduler });
      await clock.advance(15);
      scheduler.pause();
      await clock.advance(100);
      scheduler.clear();
      await thrownBy(task);
      expect(task.status).toBe('canceled');
    }));

  it('times out while it has no slot', () =>
    withVirtualTime(async () => {
      const { task } = readSlowly(() => counter(), { timeoutMs: 35 });
      expect((await thrownBy(task)).errors.map(({ name }) => name)).toEqual(['TaskTimeoutError']);
    }));

  it('is closed before the task settles, whichever ready task goes first', () =>
    explore(
      async () => {
        const sources = [counter(), counter()];
        const stage = { scheduler: new LimitedScheduler({ concurrency: 1 }), concurrency: 2 };
        const values = Pipeline.from(sources).flatMap(same, stage).map(same, stage).take(9);
        expect(await values.toArray()).toEqual(upTo(9));
        expect(sources.filter(({ taken, closed }) => taken > 0 && !closed)).toEqual([]);
      },
      { runs: 50, seed: 1 },
    ));
});
