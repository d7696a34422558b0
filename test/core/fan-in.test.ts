import { firstValueFrom, map, toArray } from 'rxjs';
import {
  AggregateTaskError,
  Task,
  TaskCanceledError,
  TaskCompletionSource,
  TaskTimeoutError,
} from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { aborted, idle, thrownBy } from '../support/turns.js';

const [a, b, c] = ['a', 'b', 'c'].map((name) => new Error(name));
const after = (ms, value) => Task.run(() => Task.delay(ms).then(() => value));
const failAfter = (ms, error) => Task.run(() => Task.delay(ms).then(() => Promise.reject(error)));
const virtually = (title, test) => it(title, () => withVirtualTime(test));

describe('whenAll', () => {
  virtually('gives results in order, from tasks, promises and repeats', async () => {
    const slow = after(20, 1);
    expect(await Task.whenAll([slow, Promise.resolve(2), after(1, 3), slow])).toEqual([1, 2, 3, 1]);
    expect(Task.whenAll([]).result).toEqual([]);
  });

  virtually(
    'waits for all, and lists three faults in input order beside a cancel',
    async (clock) => {
      const all = Task.whenAll([
        failAfter(30, a),
        Task.fromCanceled(),
        failAfter(10, b),
        failAfter(20, c),
      ]);
      expect((await thrownBy(all)).errors).toEqual([a, b, c]);
      expect(clock.now()).toBe(30);
    },
  );

  it('throws an aggregate even for one fault, and is canceled only without faults', async () => {
    expect(await thrownBy(Task.whenAll([Task.fromError(a)]))).toBeInstanceOf(AggregateTaskError);
    expect(Task.whenAll([Task.fromResult(), Task.fromCanceled()]).status).toBe('canceled');
  });

  it('reads an iterable once', async () => {
    function* inputs() {
      yield Task.fromResult(1);
      yield Promise.resolve(2);
    }
    expect(await Task.whenAll(inputs())).toEqual([1, 2]);
  });

  virtually('takes a time-out', async () => {
    expect(await thrownBy(Task.whenAll([after(20)], { timeoutMs: 10 }))).toBeInstanceOf(
      TaskTimeoutError,
    );
  });
});

describe('whenAny and whenN', () => {
  virtually('whenAny succeeds with the first to settle, however it did', async () => {
    const { task, index } = await Task.whenAny([after(20), failAfter(10, a)]);
    expect([index, task.error]).toEqual([1, a]);
    expect(() => Task.whenAny([])).toThrow(RangeError);
  });

  virtually('whenN gives the first successes in order of completion', async (clock) => {
    const inputs = [after(30, 'z'), failAfter(5, a), after(20, 'y'), after(10, 'x')];
    expect([await Task.whenN(2, inputs), clock.now()]).toEqual([['x', 'y'], 20]);
    expect(await Task.whenN(0, [])).toEqual([]);
  });

  virtually('whenN faults as soon as n is out of reach', async (clock) => {
    const quorum = Task.whenN(2, [failAfter(20, a), after(99), failAfter(10, b)]);
    expect([(await thrownBy(quorum)).errors, clock.now()]).toEqual([[a, b], 20]);
    expect(Task.whenN(1, [Task.fromCanceled()]).status).toBe('canceled');
    expect(() => Task.whenN(2, [Task.fromResult()])).toThrow(RangeError);
  });
});

describe('whenEach', () => {
  virtually('yields in order of completion to for await and to RxJS', async () => {
    const each = Task.whenEach([after(30), after(10), after(20)]);
    const indexes = [];
    for await (const { index } of each) indexes.push(index);
    expect(indexes).toEqual([1, 2, 0]);
    expect(
      await firstValueFrom(
        each.pipe(
          map(({ index }) => index),
          toArray(),
        ),
      ),
    ).toEqual(indexes);
  });

  virtually('does not report a fault that a slow loop has yet to reach', async () => {
    const errors = [];
    for await (const { task } of Task.whenEach([after(1), failAfter(2, a)])) {
      errors.push(task.error);
      await Task.delay(100);
    }
    expect(errors).toEqual([undefined, a]);
  });

  virtually('reports a fault that the loop left behind', async () => {
    for await (const _ of Task.whenEach([after(1), failAfter(2, a)])) {
      await Task.delay(100);
      break;
    }
    expect(await takeUnobserved()).toEqual([a]);
  });

  virtually('throws when its time is up, after what has arrived', async () => {
    const indexes = [];
    const loop = async () => {
      const inputs = [new TaskCompletionSource().task, after(1)];
      for await (const { index } of Task.whenEach(inputs, { timeoutMs: 5 })) indexes.push(index);
    };
    expect(await thrownBy(loop())).toBeInstanceOf(TaskTimeoutError);
    expect(indexes).toEqual([1]);
  });
});

describe('firstSuccess', () => {
  virtually(
    'gives the first success once the losers have been canceled and have ended',
    async (clock) => {
      const result = await Task.firstSuccess([
        () => failAfter(1, a),
        ({ signal }) => aborted(signal).then(() => Task.delay(5)),
        () => after(10, 'winner'),
      ]);
      expect([result, clock.now()]).toEqual(['winner', 15]);
    },
  );

  virtually('staggers starts, and a failure starts the next at once', async (clock) => {
    const starts = [];
    const body = (work) => (context) => (starts.push(clock.now()), work(context));
    const hang = ({ signal }) => Task.delay(Infinity, { signal });
    const bodies = [hang, () => failAfter(10, a), () => after(1, 'third'), hang].map(body);
    expect(await Task.firstSuccess(bodies, { staggerMs: 100 })).toBe('third');
    expect(starts).toEqual([0, 100, 110]);
  });

  virtually('faults with every error, in order, if none succeeds', async () => {
    const race = Task.firstSuccess([() => failAfter(20, a), () => failAfter(10, b)]);
    expect((await thrownBy(race)).errors).toEqual([a, b]);
  });

  it('passes a cancel to every body, and starts no more', async () => {
    const hang = ({ signal }) => Task.delay(Infinity, { signal });
    const race = Task.firstSuccess([hang, () => expect.unreachable()], { staggerMs: 1e6 });
    await idle();
    race.cancel('why');
    const error = await thrownBy(race);
    expect(error).toBeInstanceOf(TaskCanceledError);
    expect(error.cause).toBe('why');
  });

  it('reports a loser that faults as it stops, and keeps the result', async () => {
    const loser = ({ signal }) => aborted(signal).then(() => Promise.reject(a));
    expect(await Task.firstSuccess([loser, () => 'won'])).toBe('won');
    expect(await takeUnobserved()).toEqual([a]);
  });
});
