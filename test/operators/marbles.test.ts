import { concatMap, exhaustMap, map, mergeMap, switchMap, timer } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import {
  concatTask,
  continueWith,
  exhaustTask,
  mergeTask,
  observeTask,
  switchTask,
  Task,
} from 'taskloom';
import { expect, it } from 'vitest';

function marbles(test) {
  const scheduler = new TestScheduler((actual, expected) => expect(actual).toEqual(expected));
  scheduler.run((helpers) => test({ ...helpers, scheduler }));
}

/** A body that takes four frames. It returns a task, so no promise stands between the frames. */
const upperCaseLater = (value, { signal }) =>
  Task.from(timer(4).pipe(map(() => value.toUpperCase())), { signal });

it.each([
  ['mergeTask', mergeTask, mergeMap, '    -----A-B-------(C|)'],
  ['concatTask', concatTask, concatMap, ' -----A---B-----(C|)'],
  ['switchTask', switchTask, switchMap, ' -------B-------(C|)'],
  ['exhaustTask', exhaustTask, exhaustMap, '-----A---------(C|)'],
])('%s draws the same marbles as its RxJS twin', (_, ours, theirs, expected) => {
  marbles(({ cold, expectObservable, scheduler }) => {
    const source = cold('-a-b-------c-|');
    const twin = theirs((value) => timer(4).pipe(map(() => value.toUpperCase())));
    expectObservable(source.pipe(ours(upperCaseLater, { scheduler }))).toBe(expected);
    expectObservable(source.pipe(twin)).toBe(expected);
  });
});

it('mergeTask keeps to its concurrency', () => {
  marbles(({ cold, expectObservable, scheduler }) => {
    const results = cold('abc|').pipe(mergeTask(upperCaseLater, { scheduler, concurrency: 2 }));
    expectObservable(results).toBe('----AB--(C|)');
  });
});

it('a fault errors the stream and unsubscribes from the source', () => {
  marbles(({ cold, expectObservable, expectSubscriptions, scheduler }) => {
    const error = new Error('b');
    const source = cold('-a-b-c|');
    const body = (value, context) =>
      value === 'b' ? Task.fromError(error) : upperCaseLater(value, context);
    expectObservable(source.pipe(mergeTask(body, { scheduler }))).toBe('---#', {}, error);
    expectSubscriptions(source.subscriptions).toBe('^--!');
  });
});

it('observeTask starts at each subscription, and cancels at its end', () => {
  marbles(({ cold, expectObservable, expectSubscriptions, scheduler }) => {
    const work = cold('---(x|)');
    const result = observeTask(({ signal }) => Task.from(work, { signal }), { scheduler });
    expectObservable(result, '-^-!').toBe('---');
    expectObservable(result, '----^').toBe('-------(x|)');
    expectSubscriptions(work.subscriptions).toBe(['-^-!', '----^--!']);
  });
});

it('continueWith emits as the tasks settle, and nothing for those it skips', () => {
  marbles(({ cold, expectObservable, scheduler }) => {
    const tasks = {
      a: Task.from(cold('-----(a|)')),
      b: Task.fromCanceled(),
      c: Task.from(cold('---(c|)')),
    };
    const step = continueWith(({ result }) => result.toUpperCase(), {
      when: 'ranToCompletion',
      scheduler,
    });
    expectObservable(cold('abc|', tasks).pipe(step)).toBe('---C-(A|)');
  });
});
