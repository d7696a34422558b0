import {
  catchError,
  EMPTY,
  map,
  mergeMap,
  of,
  Subject,
  switchMap,
  take,
  takeUntil,
  tap,
  timeout,
  timer,
} from 'rxjs';
import {
  concatTask,
  mergeTask,
  observeTask,
  Pipeline,
  switchTask,
  Task,
  TaskScheduler,
} from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { aborted, thrownBy } from '../support/turns.js';
import { boom, meter } from './support.js';

/** A body that takes as many milliseconds as its value says, and ignores a cancel. */
function bodies() {
  const calls = meter();
  return { calls, work: (ms: number) => calls.work(ms, ms) };
}

describe.each([
  ['mergeTask', (work) => [mergeTask(work)]],
  ['concatTask', (work) => [concatTask(work)]],
  ['switchTask', (work) => [switchTask(work)]],
  ['observeTask', (work) => [mergeMap((ms) => observeTask(() => work(ms)))]],
])('a task of %s', (_, operators) => {
  it.each([
    ['pipe', (work) => Pipeline.from([100]).pipe(...operators(work))],
    ['a source', (work) => Pipeline.from(of(100).pipe(...operators(work)))],
    ['flatMap', (work) => Pipeline.from([100]).flatMap((ms) => of(ms).pipe(...operators(work)))],
  ])('in %s is waited for after a cancel', (_, build) =>
    withVirtualTime(async (clock) => {
      const { calls, work } = bodies();
      const task = build(work).toArray();
      await clock.advance(10);
      task.cancel();
      await thrownBy(task);
      expect([task.status, calls.live, clock.now()]).toEqual(['canceled', 0, 100]);
    }),
  );
});

const after = (ms) => observeTask(() => Task.delay(ms));

it.each([
  ["RxJS's take", (items, work) => items.pipe(mergeTask(work), take(1))],
  ["the pipeline's take", (items, work) => items.pipe(mergeTask(work)).take(1)],
  ['takeUntil', (items, work) => items.pipe(mergeTask(work), takeUntil(after(20)))],
  [
    "a sibling's fault",
    (items, work) =>
      items.pipe(
        mergeTask((ms) => (ms === 5 ? Promise.reject(boom) : work(ms))),
        catchError(() => EMPTY),
      ),
  ],
  [
    'a switch that a timer sets off',
    (items, work) =>
      items.pipe(
        mergeMap((ms, index) => timer(index * 10, TaskScheduler.default).pipe(map(() => ms))),
        switchMap((ms) => observeTask(() => work(ms))),
      ),
  ],
  [
    'an inner time-out',
    (items, work) =>
      items.pipe(
        mergeMap((ms) =>
          observeTask(() => work(ms)).pipe(
            timeout({ first: 20, scheduler: TaskScheduler.default, with: () => EMPTY }),
          ),
        ),
      ),
  ],
])('waits for a task that is canceled by %s', (_, build) =>
  withVirtualTime(async (clock) => {
    const { calls, work } = bodies();
    await build(Pipeline.from([100, 5]), work).toArray();
    expect([calls.live, clock.now()]).toEqual([0, 100]);
  }),
);

const failOnAbort = (_, { signal }) => aborted(signal).then(() => Promise.reject(boom));

it('faults if such a task fails while it stops', () =>
  withVirtualTime(async (clock) => {
    const task = Pipeline.from([1]).pipe(mergeTask(failOnAbort)).toArray();
    await clock.advance(1);
    task.cancel();
    expect((await thrownBy(task)).errors).toEqual([boom]);
  }));

it('reports the fault of a task that switchTask dropped, and goes on', () =>
  withVirtualTime(async () => {
    const task = Pipeline.from([0, 10])
      .map((ms) => Task.delay(ms).then(() => ms))
      .pipe(
        switchTask((ms, context) =>
          ms === 0 ? failOnAbort(ms, context) : Task.delay(5).then(() => ms),
        ),
      )
      .toArray();
    expect([await task, await takeUnobserved()]).toEqual([[10], [boom]]);
  }));

it("does not wait for another stream's task that it has set off", () =>
  withVirtualTime(async (clock) => {
    const other = new Subject();
    const subscription = other
      .pipe(mergeTask((_, { signal }) => Task.delay(1000, { signal })))
      .subscribe();
    await Pipeline.from([1])
      .pipe(tap((n) => other.next(n)))
      .toArray();
    expect(clock.now()).toBe(0);
    subscription.unsubscribe();
  }));
