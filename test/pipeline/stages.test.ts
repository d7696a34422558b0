import { AsyncLocalStorage } from 'node:async_hooks';
import { asapScheduler, of } from 'rxjs';
import { LimitedScheduler, Pipeline, Task, TaskScheduler, TaskTimeoutError } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { idle, thrownBy } from '../support/turns.js';
import { boom, counter, failingOn, messagesOf, meter, same, upTo } from './support.js';

describe('map and filter', () => {
  it('run one item at a time by default, and never inside the call', () =>
    withVirtualTime(async () => {
      const bodies = meter();
      const task = Pipeline.from(upTo(3))
        .map((n) => bodies.work(n, 10))
        .toArray();
      expect([task.status, bodies.started]).toEqual(['running', []]);
      expect(await task).toEqual([0, 1, 2]);
      expect(bodies.peak).toBe(1);
    }));

  it.each([
    [true, [30, 10, 20]],
    [false, [10, 20, 30]],
  ])('with ordered: %s give %j', (ordered, expected) =>
    withVirtualTime(async (clock) => {
      const results = Pipeline.from([30, 10, 20])
        .map((ms) => meter().work(ms, ms), { concurrency: 3, ordered })
        .toArray();
      expect([await results, clock.now()]).toEqual([expected, 30]);
    }),
  );

  it('work on past a slow item while there is capacity', () =>
    withVirtualTime(async (clock) => {
      const bodies = meter();
      const task = Pipeline.from(upTo(20))
        .map((n) => bodies.work(n, n === 0 ? 1000 : 1), { concurrency: 2, capacity: 5 })
        .toArray();
      await clock.advance(999);
      expect(bodies.started).toEqual(upTo(7));
      expect(await task).toEqual(upTo(20));
    }));

  it('start every item at once with no limit', () =>
    withVirtualTime(async () => {
      const bodies = meter();
      await Pipeline.from(upTo(500)).forEach((n) => bodies.work(n, 1), { concurrency: Infinity });
      expect(bodies.peak).toBe(500);
    }));

  it('carry any value, and keep what an async predicate accepts', async () => {
    const promise = Promise.resolve(1);
    const odd = [undefined, null, 0, '', false, NaN];
    expect(await Pipeline.from(odd).map(same).toArray()).toEqual(odd);
    const kept = await Pipeline.from([promise, undefined, 3])
      .filter(async (item) => item !== 3)
      .toArray();
    expect(kept).toEqual([promise, undefined]);
    expect(kept[0]).toBe(promise);
  });

  it('let timers in while an endless source gives nothing', async () => {
    const task = Pipeline.from(counter())
      .filter(() => false)
      .toArray();
    await Task.delay(1);
    task.cancel();
    expect((await thrownBy(task)).name).toBe('TaskCanceledError');
  });
});

describe("an item's task", () => {
  it('keeps its slot until its children and clean-up have ended', () =>
    withVirtualTime(async (clock) => {
      const starts: number[] = [];
      await Pipeline.from(upTo(2)).forEach((_, { spawn, defer, task }) => {
        expect([Task.current, task.name]).toEqual([task, 'forEach']);
        starts.push(clock.now());
        spawn(() => Task.delay(10));
        defer(() => Task.delay(5));
      });
      expect([starts, clock.now()]).toEqual([[0, 15], 30]);
    }));

  it("runs in its consumer's async context, as do retries, keys, handlers and the source", async () => {
    const storage = new AsyncLocalStorage<number>();
    const scheduler = new LimitedScheduler({ concurrency: 2 });
    const contextsSeenBy = async () => {
      const seen = new Set();
      const look = () => void seen.add(storage.getStore());
      async function* source() {
        for (const n of upTo(3)) yield (look(), n);
      }
      const body = async () => {
        look();
        storage.enterWith(-1);
        throw boom;
      };
      const stage = { scheduler, key: look, onError: look, retry: { attempts: 2 } };
      await Pipeline.from(source()).forEach(body, stage);
      return [...seen];
    };
    const seen = await Promise.all(upTo(100).map((id) => storage.run(id, contextsSeenBy)));
    expect(seen).toEqual(upTo(100).map((id) => [id]));
  });

  it('runs on the scheduler given, which sees its key', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ concurrencyPerKey: 1 });
      const stage = { scheduler, key: () => 'shared' };
      const wait = () => Pipeline.from([10]).forEach((ms) => Task.delay(ms), stage);
      await Task.whenAll([wait(), wait()]);
      expect(clock.now()).toBe(20);
      const used = Pipeline.from([1]).map((_, { scheduler }) => scheduler, {
        scheduler: asapScheduler,
      });
      expect(await used.toArray()).toEqual([TaskScheduler.from(asapScheduler)]);
    }));

  it('holds its slot past a time-out that it ignores', () =>
    withVirtualTime(async () => {
      const bodies = meter();
      const stage = { timeoutMs: 10, onError: 'continue' } as const;
      const task = Pipeline.from([50, 5, 50]).forEach((ms) => bodies.work(ms, ms), stage);
      const { errors } = await thrownBy(task);
      expect(errors).toEqual([expect.any(TaskTimeoutError), expect.any(TaskTimeoutError)]);
      expect(bodies.peak).toBe(1);
    }));
});

describe('key', () => {
  it('runs one key in order, retries included, while other keys pass', () =>
    withVirtualTime(async (clock) => {
      const starts: string[] = [];
      await Pipeline.from(['a1', 'a2', 'a3', 'b1', 'b2']).forEach(
        async (item) => {
          const isFirst = starts.push(`${item}@${clock.now()}`) === 1;
          await Task.delay(10);
          if (isFirst) throw boom;
        },
        {
          concurrency: 2,
          key: (item) => item[0],
          retry: { attempts: 2, backoff: { initialMs: 50 } },
        },
      );
      expect(starts).toEqual(['a1@0', 'b1@0', 'b2@10', 'a1@60', 'a2@70', 'a3@80']);
    }));

  it('treats undefined as no key', () =>
    withVirtualTime(async () => {
      const bodies = meter();
      const stage = { concurrency: 3, key: () => undefined };
      await Pipeline.from(upTo(3)).forEach((n) => bodies.work(n, 1), stage);
      expect(bodies.peak).toBe(3);
    }));

  it('fails only the item whose key function throws', async () => {
    const stage = { key: failingOn(1), onError: () => undefined };
    expect(await Pipeline.from(upTo(3)).map(same, stage).toArray()).toEqual([0, 2]);
  });
});

describe('rate and retry', () => {
  /** When each attempt starts, for items that fail as many times as their value says. */
  const startsOf = (items: number[], stage: object) =>
    withVirtualTime(async (clock) => {
      const starts: number[] = [];
      const body = (item: { failures: number }) => {
        starts.push(clock.now());
        if (item.failures-- > 0) throw boom;
      };
      await Pipeline.from(items.map((failures) => ({ failures }))).forEach(body, stage);
      return starts;
    });
  const twoPer100 = { limit: 2, intervalMs: 100 };

  it('hold several rates together', async () => {
    const rate = [twoPer100, { limit: 3, intervalMs: 1000 }];
    expect(await startsOf([0, 0, 0, 0, 0], { rate })).toEqual([0, 0, 100, 1000, 1000]);
  });

  it('count retries against the rate', async () => {
    const stage = { rate: twoPer100, retry: { attempts: 3 } };
    expect(await startsOf([2, 1], stage)).toEqual([0, 0, 100, 100, 200]);
  });

  it('free the slot during a back-off', async () => {
    const retry = { attempts: 3, backoff: { initialMs: 10 } };
    expect(await startsOf([2, 0], { retry })).toEqual([0, 0, 10, 30]);
  });

  it('keep to the rate behind a scheduler that holds tasks back', () =>
    withVirtualTime(async (clock) => {
      const scheduler = new LimitedScheduler({ concurrency: 10 });
      const starts: number[] = [];
      const stage = { scheduler, rate: twoPer100, concurrency: 10 };
      scheduler.pauseFor(1000);
      await Pipeline.from(upTo(5)).forEach(() => starts.push(clock.now()), stage);
      expect(starts).toEqual([1000, 1000, 1100, 1100, 1200]);
    }));

  it.each([
    ['only its own retry', () => ({}), [0, 0, 500]],
    ['a stage with a rate', () => ({ rate: { limit: 9, intervalMs: 1 } }), [0, 500, 500]],
    ['a scheduler', () => ({ scheduler: new LimitedScheduler({ concurrency: 1 }) }), [0, 500, 500]],
  ])('let retryAfterMs hold back %s', async (_, more, expected) => {
    const retry = { attempts: 2, retryAfterMs: () => 500 };
    expect(await startsOf([1, 0], { retry, ...more() })).toEqual(expected);
  });

  it('retry a time-out, and fault with the last error alone', () =>
    withVirtualTime(async () => {
      let attempts = 0;
      const task = Pipeline.from([0]).forEach(
        (_, { signal }) =>
          ++attempts === 1 ? Task.delay(99, { signal }) : failingOn(attempts)(attempts),
        { timeoutMs: 10, retry: { attempts: 3 } },
      );
      expect(messagesOf(await thrownBy(task))).toEqual(['bad 3']);
    }));

  it('give up when retryIf says so, and keep both errors when it throws', async () => {
    const errorsWith = async (retryIf: () => boolean) => {
      const retry = { attempts: Infinity, retryIf };
      return messagesOf(await thrownBy(Pipeline.from([0]).forEach(failingOn(0), { retry })));
    };
    expect(await errorsWith(() => false)).toEqual(['bad 0']);
    expect(await errorsWith(() => failingOn(true)(true))).toEqual(['bad 0', 'bad true']);
  });

  it('leave no timer behind on a cancel', async () => {
    const task = Pipeline.from(upTo(3)).forEach(failingOn(0), {
      rate: { limit: 1, intervalMs: 1e6 },
      retry: { attempts: 2, backoff: { initialMs: 1e6 } },
    });
    await idle();
    task.cancel();
    await thrownBy(task);
    expect(task.status).toBe('canceled');
  });
});

describe('flatMap', () => {
  async function* ticks(ms: number) {
    for (const n of [1, 2]) yield await meter().work(ms * n, ms);
  }

  it('flattens every kind of source', async () => {
    const sources = [[1], [], new Set([2]), counter(1), of(3, 4), Pipeline.from([5]).map(same)];
    expect(await Pipeline.from(sources).flatMap(same).toArray()).toEqual([1, 2, 0, 3, 4, 5]);
    expect(
      await Pipeline.from([1, 2])
        .flatMap(async (n) => [n, [n]])
        .toArray(),
    ).toEqual([1, [1], 2, [2]]);
  });

  it.each([
    [true, [30, 60, 20, 40]],
    [false, [20, 30, 40, 60]],
  ])('reads generators side by side, with ordered: %s', (ordered, expected) =>
    withVirtualTime(async (clock) => {
      const values = Pipeline.from([30, 20]).flatMap(ticks, { concurrency: 2, ordered });
      expect([await values.toArray(), clock.now()]).toEqual([expected, 60]);
    }),
  );

  it('lets endless generators take turns, reads them no further than capacity, and closes them', async () => {
    const sources = [counter(), counter()];
    const stage = { concurrency: 2, capacity: 3, ordered: false };
    const values = Pipeline.from(sources).flatMap(same, stage)[Symbol.asyncIterator]();
    await idle();
    for (const _ of upTo(4)) await values.next();
    await idle();
    expect(sources.map(({ taken }) => taken)).toEqual([5, 5]);
    await values.return();
    expect(sources.map(({ closed }) => closed)).toEqual([true, true]);
  });

  it('waits for a generator as for any body, however slow it is to stop', () =>
    withVirtualTime(async (clock) => {
      const task = Pipeline.from([5000]).flatMap(ticks).toArray();
      await clock.advance(1);
      task.cancel();
      await thrownBy(task);
      expect([task.status, clock.now()]).toEqual(['canceled', 5000]);
    }));

  it("counts a generator's wait for the reader towards its time-out", () =>
    withVirtualTime(async () => {
      const task = Pipeline.from([counter()])
        .flatMap(same, { timeoutMs: 10 })
        .forEach(() => Task.delay(50));
      expect((await thrownBy(task)).errors).toEqual([expect.any(TaskTimeoutError)]);
    }));

  it("leaves a scheduler's slot for the retry of the item in front", () =>
    withVirtualTime(async () => {
      let attempts = 0;
      const values = Pipeline.from(upTo(2)).flatMap(() => failingOn(0)(attempts++) && counter(3), {
        scheduler: new LimitedScheduler({ concurrency: 1 }),
        retry: { attempts: 2, backoff: { initialMs: 10 } },
        concurrency: 2,
      });
      expect(await values.toArray({ timeoutMs: 1000 })).toEqual([0, 1, 2, 0, 1, 2]);
    }));

  it('retries a generator only until it has given a value, and hands on its very error', () =>
    withVirtualTime(async () => {
      const handled: unknown[] = [];
      let attempts = 0;
      function* body(item: string) {
        if (item === 'later') return yield* upTo(5);
        if (++attempts > 1) yield item;
        throw boom;
      }
      const values = Pipeline.from(['first', 'later']).flatMap(body, {
        retry: { attempts: 5, backoff: { initialMs: 10 } },
        onError: (error) => handled.push(error),
      });
      expect(await values.toArray()).toEqual(['first', ...upTo(5)]);
      expect([attempts, handled]).toEqual([2, [boom]]);
    }));

  it.each([
    [7, /fn must return an iterable.*but got 7/],
    ['text', /fn returned the string "text"/],
  ])('faults on a result of %j', async (result, message) => {
    const { cause } = await thrownBy(Pipeline.from([result]).flatMap(same).toArray());
    expect(cause).toBeInstanceOf(TypeError);
    expect(cause.message).toMatch(message);
  });
});

describe('expand', () => {
  const childrenOf = (n: number) => (n < 4 ? [2 * n, 2 * n + 1] : undefined);

  it('gives a tree level by level, whichever body ends first', () =>
    withVirtualTime(async () => {
      const body = async (n: number) => childrenOf(await meter().work(n, 10 - n));
      const all = await Pipeline.from([1]).expand(body, { concurrency: 4 }).toArray();
      expect(all).toEqual([1, 2, 3, 4, 5, 6, 7]);
    }));

  it('skips a failed item with all below it, and still ends', async () => {
    function* body(n: number) {
      yield* childrenOf(failingOn(2, 7)(n)) ?? [];
    }
    const stage = { onError: () => undefined, ordered: false };
    expect(await Pipeline.from([1, 9]).expand(body, stage).toArray()).toEqual([1, 3, 6, 9]);
  });

  it('takes a frontier far larger than its capacity, and an endless one with take', async () => {
    const wide = Pipeline.from([-1]).expand((n) => (n < 0 ? upTo(5000) : []), { capacity: 1 });
    expect(await wide.toArray()).toEqual([-1, ...upTo(5000)]);
    expect(
      await Pipeline.from([0])
        .expand((n) => [n + 1])
        .take(5)
        .toArray(),
    ).toEqual(upTo(5));
  });
});

describe('reduce', () => {
  it('folds in order, with an async function and a context', async () => {
    const fold = async (text: string, n: number, { task }) => `${text} ${task.name}${n}`;
    expect(await Pipeline.from(upTo(2)).reduce(fold, '>')).toBe('> reduce0 reduce1');
    expect(await Pipeline.from([]).reduce(fold, undefined)).toBeUndefined();
  });
});
