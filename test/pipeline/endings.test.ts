import { getEventListeners } from 'node:events';
import { from, lastValueFrom, take, throwError, toArray } from 'rxjs';
import {
  AggregateTaskError,
  LimitedScheduler,
  Pipeline,
  Task,
  TaskCanceledError,
  TaskSchedulerError,
  TaskTimeoutError,
} from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, vi } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { heapBytes, survivors } from '../support/memory.js';
import { aborted, idle, thrownBy } from '../support/turns.js';
import { boom, counter, failingOn, messagesOf, meter, same, upTo } from './support.js';

const failOnAbort = (_: unknown, { signal }) => aborted(signal).then(() => Promise.reject(boom));

describe('back-pressure', () => {
  it('stops reading an endless source when the consumer of three stages stalls', async () => {
    const source = counter();
    const stages = Pipeline.from(source)
      .map(same, { concurrency: 4, capacity: 2 })
      .filter(() => true, { concurrency: 3 })
      .flatMap((n) => [n]);
    const items = stages[Symbol.asyncIterator]();
    await idle();
    expect(source.taken).toBe(6 + 6 + 2);
    await items.next();
    await idle();
    expect(source.taken).toBe(15);
    await items.return();
  });

  it('keeps the heap flat, and keeps no item once the task has settled', async () => {
    const sizes: number[] = [];
    const items: WeakRef<object>[] = [];
    const pipeline = Pipeline.from(counter(100_001)).map((n) => ({ n }), {
      concurrency: 16,
      key: same,
    });
    const task = pipeline.forEach(async (item) => {
      if (item.n % 50_000 !== 0) return;
      items.push(new WeakRef(item));
      sizes.push(await heapBytes());
    });
    await task;
    expect(sizes[2] - sizes[1]).toBeLessThan(500_000);
    expect([await survivors(items), task.isCompleted, pipeline]).toEqual([0, true, pipeline]);
  });
});

describe('onError', () => {
  it('by default cancels the siblings, closes the source, and settles when no body is live', () =>
    withVirtualTime(async (clock) => {
      const [source, bodies] = [counter(), meter()];
      const reasons: unknown[] = [];
      const task = Pipeline.from(source).forEach(
        async (n, { signal, defer }) => {
          defer(() => reasons.push(signal.reason?.cause.message));
          // Item 2 ignores its signal.
          failingOn(0)(await bodies.work(n, [10, 900, 70][n], n === 2 ? undefined : signal));
        },
        { concurrency: 3 },
      );
      const error = await thrownBy(task);
      expect(error).toBeInstanceOf(AggregateTaskError);
      expect(error.failures).toEqual([{ item: 0, error: task.errors[0] }]);
      expect(reasons).toEqual([undefined, 'bad 0', 'bad 0']);
      expect([bodies.live, source.taken, source.closed, clock.now()]).toEqual([0, 3, true, 70]);
    }));

  it('keeps a fault that comes while the pipeline is stopping', async () => {
    const body = (n: number, context) => (n === 0 ? failOnAbort(n, context) : failingOn(1)(n));
    const task = Pipeline.from(upTo(2)).forEach(body, { concurrency: 2 });
    expect(messagesOf(await thrownBy(task))).toEqual(['bad 1', 'boom']);
  });

  it("with 'continue' finishes the others, then faults with every item and error", async () => {
    const done: number[] = [];
    const task = Pipeline.from(upTo(5))
      .map((n) => (n % 2 ? Promise.reject(boom) : n), { onError: 'continue' })
      .forEach((n) => done.push(n));
    const { errors, failures } = await thrownBy(task);
    expect([done, errors]).toEqual([[0, 2, 4], [boom]]);
    expect(failures).toEqual([1, 3].map((item) => ({ item, error: boom })));
  });

  it('with a function skips the item, and waits for the function', () =>
    withVirtualTime(async (clock) => {
      const onError = vi.fn(() => Task.delay(30));
      expect(await Pipeline.from(upTo(3)).map(failingOn(1), { onError }).toArray()).toEqual([0, 2]);
      expect([onError.mock.calls, clock.now()]).toEqual([[[new Error('bad 1'), 1]], 30]);
    }));

  it.each([
    ['throws', () => failingOn('handler')('handler')],
    ['rejects', async () => failingOn('handler')('handler')],
  ])('stops if the function %s', async (_, onError) => {
    const error = await thrownBy(Pipeline.from(counter()).forEach(failingOn(1), { onError }));
    expect(error.failures).toEqual([{ item: 1, error: new Error('bad handler') }]);
  });

  it("keeps the item's slot for an async function, so that its key's next item gets one", () =>
    withVirtualTime(async () => {
      const task = Pipeline.from(['a1', 'a2', 'b', 'c', 'd'])
        .flatMap(
          async (item) => {
            if (item === 'a1') throw boom;
            await Task.delay(10);
            return item === 'b' ? [] : upTo(20).values();
          },
          { concurrency: 2, capacity: 4, key: (item) => item[0], onError: () => Task.delay(50) },
        )
        .toArray({ timeoutMs: 1000 });
      expect(await task).toHaveLength(60);
    }));

  it.each([
    ['canceled', (reason) => reason, []],
    ['faulted', (reason) => new AggregateError([reason, boom]), [boom]],
  ])("is %s when the function passes on the pipeline's abort", async (status, wrap, errors) => {
    const controller = new AbortController();
    const { signal } = controller;
    const onError = () => aborted(signal).then(() => Promise.reject(wrap(signal.reason)));
    const task = Pipeline.from([1]).forEach(failingOn(1), { signal, onError });
    await idle();
    controller.abort();
    await thrownBy(task);
    expect([task.status, task.errors]).toEqual([status, errors]);
  });

  it("does not retry a scheduler's refusal", async () => {
    const scheduler = new LimitedScheduler({ maxQueued: 1 });
    scheduler.pause();
    const stage = { scheduler, concurrency: 2, retry: { attempts: Infinity } };
    const { errors } = await thrownBy(Pipeline.from(upTo(2)).forEach(same, stage));
    expect(errors).toEqual([expect.any(TaskSchedulerError)]);
  });
});

describe("a fault's message", () => {
  const parsed = () => Pipeline.from([1, 2]).map(failingOn(1), { name: 'parse' });

  it.each([
    ['a later stage', () => parsed().forEach(same)],
    ['a branch', () => parsed().broadcast(1)[0].toArray()],
  ])('names the stage of the first error, behind %s', async (_, run) => {
    const { message, stack } = await thrownBy(run());
    expect(message).toBe('1 error: Error: bad 1 (in stage "parse")');
    expect(stack).toContain(message);
  });

  it("names no stage for a source's error", async () => {
    const task = Pipeline.from(throwError(() => boom)).forEach(same);
    expect((await thrownBy(task)).message).toBe('1 error: Error: boom');
  });
});

describe('a cancel', () => {
  it.each(['task', 'source signal', 'result signal'])('by the %s reaches every stage', (way) =>
    withVirtualTime(async (clock) => {
      const [source, bodies] = [counter(), meter()];
      const controller = new AbortController();
      const signalFor = (wanted: string) =>
        (way === wanted ? controller : new AbortController()).signal;
      const task = Pipeline.from(source, { signal: signalFor('source signal') })
        .map((n, { signal }) => bodies.work(n, 10, signal))
        .map((n, { signal }) => bodies.work(n, 10, signal))
        .toArray({ signal: signalFor('result signal') });
      await clock.advance(15);
      expect(bodies.live).toBe(2);
      if (way === 'task') task.cancel('why');
      else controller.abort('why');
      expect([(await thrownBy(task)).cause, task.status]).toEqual(['why', 'canceled']);
      expect([bodies.live, source.closed, clock.now()]).toEqual([0, true, 15]);
    }),
  );

  it('that came first reads nothing', async () => {
    const source = counter();
    const task = Pipeline.from(source, { signal: AbortSignal.abort() }).forEach(same);
    expect(await thrownBy(task)).toBeInstanceOf(TaskCanceledError);
    expect(source.taken).toBe(0);
  });

  it('does not hide a fault', async () => {
    const task = Pipeline.from([1]).forEach(failOnAbort);
    await idle();
    task.cancel();
    expect((await thrownBy(task)).errors).toEqual([boom]);
  });

  it('of one item cancels the pipeline, unless onError is set', async () => {
    const body = (n: number) => (n === 1 ? Task.fromCanceled('why') : n);
    const task = Pipeline.from(counter()).forEach(body, { retry: { attempts: 3 } });
    expect([(await thrownBy(task)).cause, task.status]).toEqual(['why', 'canceled']);
    const { failures } = await thrownBy(
      Pipeline.from(upTo(3)).forEach(body, { onError: 'continue' }),
    );
    expect(failures).toEqual([{ item: 1, error: expect.any(TaskCanceledError) }]);
  });

  it("takes items out of their scheduler's queue, and clearing that queue cancels", async () => {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    scheduler.pause();
    const start = () => Pipeline.from(counter()).forEach(same, { scheduler, concurrency: 3 });
    const [first, second] = [start(), start()];
    await idle();
    first.cancel();
    expect(scheduler.queued).toBe(3);
    scheduler.clear();
    await Task.whenAllSettled([first, second]);
    expect([first.status, second.status]).toEqual(['canceled', 'canceled']);
  });

  it('by time-out faults the task', () =>
    withVirtualTime(async () => {
      const slow = Pipeline.from(counter()).map((_, { signal }) => Task.delay(10, { signal }));
      expect(await thrownBy(slow.toArray({ timeoutMs: 25 }))).toBeInstanceOf(TaskTimeoutError);
    }));

  it('costs one listener on a shared signal, and none afterwards', async () => {
    const { signal } = new AbortController();
    const tasks = upTo(50).map(() => Pipeline.from([1], { signal }).toArray());
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    await Task.whenAll(tasks);
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  });
});

describe('for await', () => {
  it('on break closes the source, cancels work in flight and waits for it', () =>
    withVirtualTime(async (clock) => {
      const [source, bodies] = [counter(), meter()];
      const items = Pipeline.from(source).map(
        (n, { signal, defer }) => (defer(() => Task.delay(5)), bodies.work(n, n && 900, signal)),
        { concurrency: 3 },
      );
      for await (const _ of items) break;
      expect([bodies.live, source.closed, clock.now()]).toEqual([0, true, 10]);
    }));

  it('gives a slow loop the results from before a fault, and then the fault', async () => {
    const seen: number[] = [];
    const loop = async () => {
      for await (const n of Pipeline.from(counter()).map(failingOn(3), { capacity: 9 })) {
        seen.push(n);
        await idle();
      }
    };
    expect(messagesOf(await thrownBy(loop()))).toEqual(['bad 3']);
    expect(seen).toEqual([0, 1, 2]);
  });

  it('throws on a cancel, and at a break throws a fault not yet told', async () => {
    const canceled = Pipeline.from([1], { signal: AbortSignal.abort() })[Symbol.asyncIterator]();
    expect(await thrownBy(canceled.next())).toBeInstanceOf(TaskCanceledError);
    const failing = Pipeline.from([1]).map(failOnAbort)[Symbol.asyncIterator]();
    await idle();
    expect((await thrownBy(failing.return())).errors).toEqual([boom]);
    expect(await failing.next()).toEqual({ done: true, value: undefined });
  });

  it('answers overlapping calls of next in order', async () => {
    const items = Pipeline.from(upTo(2)).map(same)[Symbol.asyncIterator]()[Symbol.asyncIterator]();
    const steps = await Promise.all(upTo(4).map(() => items.next()));
    expect(steps.map(({ done, value }) => done || value)).toEqual([0, 1, true, true]);
  });
});

describe('RxJS', () => {
  it('gets the items, and a fault after the results from before it', async () => {
    expect(await lastValueFrom(from(Pipeline.from(upTo(3)).map(same)).pipe(toArray()))).toEqual(
      upTo(3),
    );
    const seen: number[] = [];
    const failing = from(Pipeline.from(counter()).map(failingOn(2), { concurrency: 4 }));
    expect(messagesOf(await thrownBy(failing.forEach((n) => seen.push(n))))).toEqual(['bad 2']);
    expect(seen).toEqual([0, 1]);
  });

  it('cancels the pipeline by unsubscribing, and a fault after that is reported', async () => {
    const source = counter();
    const body = (n: number, context) => (n === 1 ? failOnAbort(n, context) : n);
    await lastValueFrom(from(Pipeline.from(source).map(body, { concurrency: 2 })).pipe(take(1)));
    expect((await takeUnobserved()).map(messagesOf)).toEqual([['boom']]);
    expect(source.closed).toBe(true);
  });
});

describe('progress', () => {
  it('has counts for each stage, as they change and at the end', () =>
    withVirtualTime(async (clock) => {
      const retry = { attempts: 2, backoff: { initialMs: 100 } };
      const task = Pipeline.from(upTo(3), { name: 'job' })
        .map(failingOn(2), { name: 'check', retry, onError: () => undefined })
        .forEach(() => Task.delay(10));
      const counts = (name: string, given: object) => ({
        ...{ name, waiting: 0, running: 0, completed: 0, failed: 0, retried: 0 },
        ...given,
      });
      const reports = lastValueFrom(task.progress$.pipe(toArray()));
      await clock.advance(15);
      expect(task.progress.stages).toEqual([
        counts('check', { waiting: 1, completed: 2, retried: 1 }),
        counts('forEach', { running: 1, completed: 1 }),
      ]);
      const all = await reports;
      expect(all[0].stages).toEqual([counts('check', {}), counts('forEach', {})]);
      expect(all.at(-1).stages).toEqual([
        counts('check', { completed: 2, failed: 1, retried: 1 }),
        counts('forEach', { completed: 2 }),
      ]);
      expect(task.name).toBe('job');
    }));
});
