import { AsyncLocalStorage } from 'node:async_hooks';
import { lastValueFrom, map, timer } from 'rxjs';
import { InvalidTaskStateError, LimitedScheduler, Task, TaskScheduler, withRetry } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { createActor, createMachine, toPromise } from 'xstate';
import { survivors } from '../support/memory.js';
import { idle, thrownBy } from '../support/turns.js';

const MINUTE_MS = 60_000;

/** Back-offs of 4, 8, 16 and 32 minutes, a timer of 45 and a delay of 50. Each gives its end. */
function threeKindsOfWaiting(now, scheduler, actorOptions) {
  let failures = 4;
  const flaky = () => (failures-- > 0 ? Promise.reject(new Error('busy')) : now());
  const backoff = { initialMs: 4 * MINUTE_MS, factor: 2, maxMs: Infinity, jitter: 0 };
  const machine = createMachine({
    initial: 'waiting',
    states: { waiting: { after: { [50 * MINUTE_MS]: 'done' } }, done: { type: 'final' } },
    output: now,
  });
  return Promise.all([
    withRetry(flaky, { attempts: 5, backoff }),
    lastValueFrom(timer(45 * MINUTE_MS, scheduler).pipe(map(now))),
    toPromise(createActor(machine, actorOptions).start()),
  ]);
}

it('runs an hour of back-off, an RxJS timer and an XState delay on one clock', () =>
  withVirtualTime(async (clock) => {
    const minutes = () => clock.now() / MINUTE_MS;
    expect(await threeKindsOfWaiting(minutes, clock, { clock })).toEqual([60, 45, 50]);
  }));

it('fires timers by time, and tied ones in the order they were set', () =>
  withVirtualTime(async (clock) => {
    const log = [];
    const delays = Object.entries({ a: 30 * 86_400_000, b: 5, c: 0.5, d: 5, e: 0 });
    await Promise.all(
      delays.map(([name, ms]) => Task.delay(ms).then(() => log.push(name, clock.now()))),
    );
    expect(log).toEqual(['e', 0, 'c', 0.5, 'b', 5, 'd', 5, 'a', 30 * 86_400_000]);
  }));

it('stands still while a task is ready or a promise chain is running', () =>
  withVirtualTime(async (clock) => {
    const delay = Task.delay(1);
    for (let i = 0; i < 20; i++) await Task.yield().then(() => Task.run(() => i));
    for (let i = 0; i < 1000; i++) await i;
    expect([clock.now(), delay.isCompleted]).toEqual([0, false]);
  }));

it('advances through the timers that are due and their work, and no further', () =>
  withVirtualTime(async (clock) => {
    const log = [];
    const advanced = clock.advance(10);
    Task.run(async () => {
      for (const ms of [4, 6, 0, 1]) await Task.delay(ms).then(() => log.push(clock.now()));
    });
    await advanced;
    expect([log, clock.now()]).toEqual([[4, 10, 10], 10]);
  }));

it('never moves to a timer that was canceled, or to one without end', () =>
  withVirtualTime(async (clock) => {
    Task.delay(100).cancel();
    clock.clearTimeout(clock.setTimeout(() => expect.unreachable(), 200));
    clock.clearTimeout(undefined);
    Task.delay(Infinity);
    Task.delay(Infinity).cancel();
    for (let turn = 0; turn < 5; turn++) await idle();
    expect(clock.now()).toBe(0);
  }));

it("keeps nothing of a canceled timer's", () =>
  withVirtualTime(async (clock) => {
    const references = Array.from({ length: 50 }, (_, ms) => {
      const callback = () => ms;
      clock.clearTimeout(clock.setTimeout(callback, ms));
      return new WeakRef(callback);
    });
    expect(await survivors(references)).toBe(0);
  }));

it('fires a timer in the async context that set it', () =>
  withVirtualTime(async (clock) => {
    const storage = new AsyncLocalStorage();
    const read = () =>
      new Promise((resolve) => clock.setTimeout(() => resolve(storage.getStore())));
    expect(await Promise.all([storage.run('a', read), storage.run('b', read)])).toEqual(['a', 'b']);
  }));

it('gives the result or the error of the test, and puts the real clock back either way', async () => {
  const error = new Error('test');
  let leftOver;
  expect(await withVirtualTime(() => ((leftOver = Task.delay(1)), 'result'))).toBe('result');
  expect(await thrownBy(withVirtualTime(() => Promise.reject(error)))).toBe(error);
  expect(await thrownBy(withVirtualTime(() => JSON.parse('{')))).toBeInstanceOf(SyntaxError);
  const before = Date.now();
  await Task.delay(2);
  expect(TaskScheduler.default.now()).toBeGreaterThanOrEqual(before);
  expect(leftOver.isCompleted).toBe(false);
});

it('refuses a second clock, and bad arguments', async () => {
  expect(() => withVirtualTime(Promise.resolve())).toThrow('test must be a function');
  await withVirtualTime((clock) => {
    expect(() => withVirtualTime(() => 1)).toThrow(InvalidTaskStateError);
    for (const ms of [-1, NaN, Infinity]) expect(() => clock.advance(ms)).toThrow(RangeError);
  });
});

describe("Vitest's fake timers", () => {
  afterEach(() => void vi.useRealTimers());

  it('drive the same three kinds of waiting', async () => {
    vi.useFakeTimers({ now: 0 });
    const ends = threeKindsOfWaiting(() => Date.now() / MINUTE_MS);
    await vi.advanceTimersByTimeAsync(60 * MINUTE_MS);
    expect(await ends).toEqual([60, 45, 50]);
  });

  it('drive rates and time-outs', async () => {
    vi.useFakeTimers({ now: 0 });
    const scheduler = new LimitedScheduler({ rate: { limit: 1, intervalMs: MINUTE_MS } });
    const starts = Task.whenAll([1, 2, 3].map(() => Task.run(Date.now, { scheduler })));
    const late = thrownBy(starts.wait({ timeoutMs: MINUTE_MS }));
    await vi.advanceTimersByTimeAsync(2 * MINUTE_MS);
    expect(await starts).toEqual([0, MINUTE_MS, 2 * MINUTE_MS]);
    expect((await late).name).toBe('TaskTimeoutError');
  });
});
