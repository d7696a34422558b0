import {
  bufferCount,
  count,
  debounceTime,
  delay,
  elementAt,
  map,
  mergeMap,
  mergeWith,
  NEVER,
  range,
  repeat,
  take,
} from 'rxjs';
import { Channel, Pipeline, PipelineOverflowError, Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { gate, idle, thrownBy } from '../support/turns.js';
import { boom, counter, failingOn, messagesOf, meter, same, upTo } from './support.js';

/** Gives each number when the clock shows it. */
async function* at(...times: number[]) {
  for (const [index, time] of times.entries()) {
    await Task.delay(time - (times[index - 1] ?? 0));
    yield time;
  }
}

function* throwingAfter(count: number) {
  yield* upTo(count);
  throw boom;
}

describe('batch', () => {
  it('gives full batches, then the rest, and never an empty one', async () => {
    const batches = (count: number) => Pipeline.from(upTo(count)).batch({ size: 2 }).toArray();
    expect(await batches(3)).toEqual([[0, 1], [2]]);
    expect(await batches(2)).toEqual([[0, 1]]);
    expect(await batches(0)).toEqual([]);
  });

  it('counts maxWaitMs from the first item of each batch', () =>
    withVirtualTime(async (clock) => {
      const batches = Pipeline.from(at(10, 20, 200, 210, 220, 230, 900))
        .batch({ size: 3, maxWaitMs: 50 })
        .map((batch) => `${batch}@${clock.now()}`);
      expect(await batches.toArray()).toEqual([
        '10,20@60',
        '200,210,220@220',
        '230@280',
        '900@900',
      ]);
    }));

  it('holds one batch at most, and leaves no timer on a cancel', async () => {
    const source = counter();
    const full = Pipeline.from(source).batch({ size: 5 })[Symbol.asyncIterator]();
    const channel = new Channel(1);
    channel.trySend(1);
    const batches = Pipeline.from(channel).batch({ size: 5, maxWaitMs: 1e6 });
    const filling = batches[Symbol.asyncIterator]();
    await idle();
    expect([source.taken, channel.size]).toEqual([5, 0]);
    await Promise.all([full.return(), filling.return()]);
  });
});

describe('take', () => {
  it('reads no more than it needs', async () => {
    const source = counter();
    expect(await Pipeline.from(source).take(3).toArray()).toEqual([0, 1, 2]);
    expect([source.taken, source.closed]).toEqual([3, true]);
    expect(await Pipeline.from([1]).take(3).toArray()).toEqual([1]);
  });

  it('cancels the work before it at once, and lets the work after it finish', () =>
    withVirtualTime(async (clock) => {
      const [source, before] = [counter(), meter()];
      const task = Pipeline.from(source)
        .map((n, { signal }) => before.work(n, n < 2 ? 10 : 900, signal), { concurrency: 4 })
        .take(2)
        .map((n, { signal }) => meter().work(n, 50, signal), { concurrency: 2 })
        .toArray();
      await clock.advance(11);
      expect([before.live, source.closed]).toEqual([0, true]);
      expect([await task, clock.now()]).toEqual([[0, 1], 60]);
    }));
});

describe('merge', () => {
  it('gives items as they come, and takes turns among busy inputs', () =>
    withVirtualTime(async () => {
      const timed = Pipeline.merge(Pipeline.from(at(10, 30)), Pipeline.from(at(20, 40)));
      expect(await timed.toArray()).toEqual([10, 20, 30, 40]);
      const busy = Pipeline.merge(Pipeline.from(counter()), Pipeline.from('ab'));
      expect(await busy.take(6).toArray()).toEqual([0, 'a', 1, 'b', 2, 3]);
      expect(await Pipeline.merge().toArray()).toEqual([]);
    }));

  it("closes an endless input when another's source or stage fails", async () => {
    for (const failing of [
      Pipeline.from(throwingAfter(2)),
      Pipeline.from([1]).map(() => Promise.reject(boom)),
    ]) {
      const endless = counter();
      const task = Pipeline.merge(Pipeline.from(endless), failing).forEach(same);
      expect([(await thrownBy(task)).errors, endless.closed]).toEqual([[boom], true]);
    }
  });

  it("is canceled by any input's signal", async () => {
    const [first, second] = [new AbortController(), new AbortController()];
    const inputs = [first, second].map(({ signal }) => Pipeline.from(NEVER, { signal }));
    const task = Pipeline.merge(...inputs).toArray();
    second.abort('why');
    expect((await thrownBy(task)).cause).toBe('why');
  });
});

describe('pipe', () => {
  it('applies operators in order, on any clock', () =>
    withVirtualTime(async (clock) => {
      const settled = Pipeline.from(at(10, 20, 100)).pipe(
        debounceTime(30, clock),
        map((n) => n + 1),
        delay(500, clock),
      );
      expect([await settled.toArray(), clock.now()]).toEqual([[21, 101], 600]);
    }));

  it('does not overflow before a reader that needs only the CPU', async () => {
    const piped = Pipeline.from(upTo(20_000), { capacity: 4 }).pipe(map(same));
    expect(await piped.map(async (n) => n).toArray()).toEqual(upTo(20_000));
  });

  it('overflows before a stalled reader, or in a burst', async () => {
    const [source, stall] = [counter(), gate()];
    const stalled = Pipeline.from(source)
      .pipe(map(same))
      .forEach(() => stall.promise);
    await idle();
    stall.open();
    expect((await thrownBy(stalled)).errors).toEqual([expect.any(PipelineOverflowError)]);
    expect(source.closed).toBe(true);
    const burst = Pipeline.from([9], { capacity: 2, overflow: 'dropOldest' });
    expect(await burst.pipe(mergeMap((n) => range(0, n))).toArray()).toEqual([7, 8]);
  });

  it('closes the source when the operators end, and not when they subscribe again', async () => {
    const source = counter();
    const pairs = Pipeline.from(source).pipe(take(2), bufferCount(2), repeat(2));
    expect(await pairs.toArray()).toEqual([
      [0, 1],
      [2, 3],
    ]);
    expect([source.taken, source.closed]).toEqual([4, true]);
  });

  it.each([
    ['that would never end', mergeWith(NEVER), [0, 1]],
    ['that would take it for the end', count(), []],
    ['that would fail at the end', elementAt(5), []],
  ])("gives a source's fault past an operator %s", async (_, operator, expected) => {
    const seen: number[] = [];
    const task = Pipeline.from(throwingAfter(2))
      .pipe(operator)
      .forEach((n) => seen.push(n));
    expect((await thrownBy(task)).errors).toEqual([boom]);
    expect(seen).toEqual(expected);
  });

  it("faults with an operator's error", async () => {
    const source = counter();
    const task = Pipeline.from(source)
      .pipe(map(failingOn(2)))
      .toArray();
    expect([messagesOf(await thrownBy(task)), source.closed]).toEqual([['bad 2'], true]);
  });
});

describe('partition and broadcast', () => {
  const arraysOf = (branches: Pipeline<unknown>[]) => branches.map((branch) => branch.toArray());

  it('send each item to its branch, or to all, and run the shared part once', async () => {
    const halves = Pipeline.from(upTo(200)).partition(async (n) => n < 100, { concurrency: 4 });
    expect((await Task.whenAll(arraysOf(halves))).flat()).toEqual(upTo(200));
    let calls = 0;
    const copies = arraysOf(
      Pipeline.from(upTo(200))
        .map(() => calls++)
        .broadcast(3),
    );
    expect(await Task.whenAll(copies)).toEqual([upTo(200), upTo(200), upTo(200)]);
    expect(copies[2].progress.stages).toMatchObject([{ name: 'map', completed: 200 }]);
  });

  it('go at the pace of the slowest branch, even one that is consumed late', async () => {
    const source = counter(100);
    const [early, late] = Pipeline.from(source).broadcast(2);
    const first = early.toArray();
    await idle();
    expect(source.taken).toBe(16);
    expect(await Task.whenAll([first, late.toArray()])).toEqual([upTo(100), upTo(100)]);
  });

  it('keep the others going when one leaves or faults, and close the source with the last', async () => {
    const source = counter();
    const [short, failing, long] = Pipeline.from(source).broadcast(3);
    const tasks = [short.take(1).toArray(), failing.forEach(failingOn(5)), long.take(99).toArray()];
    await Task.whenAllSettled(tasks);
    expect([tasks[0].result, tasks[1].status, tasks[2].result]).toEqual([[0], 'faulted', upTo(99)]);
    expect(source.closed).toBe(true);
  });

  it('stop every branch on a fault in the shared part', () =>
    withVirtualTime(async (clock) => {
      const branches = Pipeline.from(at(10, 20)).map(failingOn(20)).broadcast(2);
      const tasks = branches.map((each) =>
        each.forEach((_, { signal }) => Task.delay(900, { signal })),
      );
      for (const task of tasks)
        expect((await thrownBy(task)).failures).toMatchObject([{ item: 20 }]);
      expect(clock.now()).toBe(20);
    }));

  it('let items through before the fault of a source, in a branch consumed afterwards too', async () => {
    for (const branch of Pipeline.from(throwingAfter(3)).broadcast(2)) {
      const seen: number[] = [];
      expect((await thrownBy(branch.forEach((n) => seen.push(n)))).errors).toEqual([boom]);
      expect(seen).toEqual([0, 1, 2]);
    }
  });

  it('make every branch wait for the shared bodies on a cancel', () =>
    withVirtualTime(async (clock) => {
      const controller = new AbortController();
      const shared = Pipeline.from(counter(), { signal: controller.signal }).map(() =>
        Task.delay(50),
      );
      const ends = arraysOf(shared.broadcast(2)).map((task) =>
        task.continueWith(({ status }) => `${status}@${clock.now()}`),
      );
      await clock.advance(10);
      controller.abort();
      expect(await Task.whenAll(ends)).toEqual(['canceled@50', 'canceled@50']);
    }));

  it('pass on the cancel of a shared item', async () => {
    const tasks = arraysOf(Pipeline.from([1]).partition(() => Task.fromCanceled('why')));
    for (const task of tasks) expect((await thrownBy(task)).cause).toBe('why');
  });

  it('can be merged again, with each failure and stage counted once', async () => {
    const branches = Pipeline.from(upTo(50))
      .map(failingOn(7), { onError: 'continue' })
      .broadcast(2);
    const task = Pipeline.merge(...branches).forEach(same);
    expect((await thrownBy(task)).failures).toMatchObject([{ item: 7 }]);
    expect(task.progress.stages.map(({ completed }) => completed)).toEqual([49, 98]);
  });

  it('report a shared fault that no branch is left to take', () =>
    withVirtualTime(async (clock) => {
      const [only] = Pipeline.from(at(10, 20)).map(failingOn(20)).broadcast(2);
      expect(await only.take(1).toArray()).toEqual([10]);
      await clock.advance(50);
      expect((await takeUnobserved()).map(messagesOf)).toEqual([['bad 20']]);
    }));
});
