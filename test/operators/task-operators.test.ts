import { AsyncLocalStorage } from 'node:async_hooks';
import fc from 'fast-check';
import * as rx from 'rxjs';
import {
  concatTask,
  continueWith,
  exhaustTask,
  mergeTask,
  observeTask,
  switchTask,
  Task,
  TaskCanceledError,
  TaskCompletionSource,
} from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { survivors } from '../support/memory.js';
import { aborted, idle, thrownBy } from '../support/turns.js';

const all = (stream) => rx.lastValueFrom(stream.pipe(rx.toArray()));
const twins = [
  ['mergeTask', mergeTask, rx.mergeMap],
  ['concatTask', concatTask, rx.concatMap],
  ['switchTask', switchTask, rx.switchMap],
  ['exhaustTask', exhaustTask, rx.exhaustMap],
];

describe.each(twins)('%s', (name, ours, theirs) => {
  it('gives the values, errors and times of its RxJS twin for random streams', () => {
    const items = fc.array(fc.record({ gap: fc.nat(5), work: fc.nat(8), roll: fc.nat(9) }));
    const property = fc.asyncProperty(items, (plans) =>
      withVirtualTime(async (clock) => {
        // A fraction of its own keeps each event from a tie, whose order RxJS leaves open too.
        let at = 0;
        const timed = plans.map(({ gap, work, roll }, id) => ({
          id,
          at: (at += gap + 1),
          ms: work + 2 ** -(id + 1),
          fails: roll === 0,
        }));
        const source = rx.merge(
          ...timed.map((item) => rx.timer(item.at, clock).pipe(rx.map(() => item))),
        );
        const finish = ({ id, fails }) => {
          if (fails) throw new Error(`item ${id}`);
          return id;
        };
        const record = (operator) =>
          all(source.pipe(operator, rx.materialize(), rx.timestamp(clock)));
        const [actual, expected] = await Promise.all([
          record(
            ours((item, { signal }) => Task.delay(item.ms, { signal }).then(() => finish(item))),
          ),
          record(theirs((item) => rx.timer(item.ms, clock).pipe(rx.map(() => finish(item))))),
        ]);
        expect(actual).toEqual(expected);
      }),
    );
    return fc.assert(property, { seed: 4, numRuns: 60 });
  });

  it('refuses bad arguments at the call', () => {
    expect(() => ours(undefined)).toThrow(`${name}: body must be a function`);
    expect(() => ours(() => 1, { timeout: 1 })).toThrow('Use timeoutMs');
    expect(() => ours(() => 1, 2)).toThrow('options must be an object');
  });
});

describe.each([
  ['observeTask', observeTask],
  ...twins.map(([name, operator]) => [
    name,
    (body, options) => rx.of(1).pipe(operator((_, context) => body(context), options)),
  ]),
  [
    'continueWith',
    (body, options) =>
      rx.of(Task.fromResult()).pipe(continueWith((_, context) => body(context), options)),
  ],
])('a task of %s', (_, streamOf) => {
  it('errors the stream with its very error', async () => {
    const error = new Error('body');
    expect(await thrownBy(all(streamOf(() => Promise.reject(error))))).toBe(error);
  });

  it('errors the stream when something else cancels it, or it times out', () =>
    withVirtualTime(async () => {
      const body = ({ signal }) => aborted(signal);
      const signal = AbortSignal.abort();
      expect(await thrownBy(all(streamOf(body, { signal })))).toBeInstanceOf(TaskCanceledError);
      expect((await thrownBy(all(streamOf(body, { timeoutMs: 5 })))).name).toBe('TaskTimeoutError');
    }));

  it('never runs after an early unsubscribe', async () => {
    let ran = false;
    streamOf(() => (ran = true))
      .subscribe()
      .unsubscribe();
    await idle();
    expect(ran).toBe(false);
  });

  it('has its fault reported when that comes after the unsubscribe', async () => {
    const error = new Error('clean-up');
    const heard = [];
    const stream = streamOf(({ signal }) => aborted(signal).then(() => Promise.reject(error)));
    const subscription = stream.subscribe({ error: (thrown) => heard.push(thrown) });
    await idle();
    subscription.unsubscribe();
    await idle();
    expect([heard, await takeUnobserved()]).toEqual([[], [error]]);
  });
});

it('switchTask starts the next at once, and neither emits nor loses what the previous ends with', () =>
  withVirtualTime(async (clock) => {
    const error = new Error('late');
    const log = [];
    const body = async (value, { signal }) => {
      log.push(`start ${value}@${clock.now()}`);
      await Task.delay(100);
      if (value === 1) throw error;
      return `${value}, aborted: ${signal.aborted}`;
    };
    const results = await all(rx.interval(10, clock).pipe(rx.take(3), switchTask(body)));
    expect([log, results]).toEqual([
      ['start 0@10', 'start 1@20', 'start 2@30'],
      ['2, aborted: false'],
    ]);
    expect(await takeUnobserved()).toEqual([error]);
  }));

it('mergeTask errors with the first of two faults in one step, and reports the second', async () => {
  const errors = [new Error('first'), new Error('second')];
  const source = new TaskCompletionSource();
  const failLater = (error) =>
    source.task.continueWith(() => Task.fromError(error), { executeSynchronously: true });
  const thrown = thrownBy(all(rx.from(errors).pipe(mergeTask(failLater))));
  await idle();
  source.setResult();
  expect([await thrown, ...(await takeUnobserved())]).toEqual(errors);
});

it('concatTask takes 50,000 values in order, and keeps none that it is done with', async () => {
  const references = [];
  const body = (value, { task }) => (value < 100 && references.push(new WeakRef(task)), value);
  let count = 0;
  const subscription = rx
    .merge(rx.range(50_000), rx.NEVER)
    .pipe(concatTask(body))
    .subscribe((value) => (count += value === count ? 1 : NaN));
  expect([await survivors(references), count]).toEqual([0, 50_000]);
  subscription.unsubscribe();
});

it("runs each of observeTask's bodies in its subscriber's async context", async () => {
  const storage = new AsyncLocalStorage();
  const stream = observeTask(() => storage.getStore());
  expect(await Promise.all(['a', 'b'].map((name) => storage.run(name, all, stream)))).toEqual([
    ['a'],
    ['b'],
  ]);
});

it('refuses a started promise, and a concurrency that is not a count', () => {
  expect(() => observeTask(Promise.resolve())).toThrow('Pass () => work()');
  for (const concurrency of [0, -1, 1.5, NaN]) {
    expect(() => mergeTask(() => 1, { concurrency })).toThrow(RangeError);
  }
});
