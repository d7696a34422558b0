import fc from 'fast-check';
import * as rx from 'rxjs';
import { rateLimit } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { expect, it, onTestFinished, vi } from 'vitest';
import { thrownBy } from '../support/turns.js';

const all = (stream) => rx.lastValueFrom(stream.pipe(rx.toArray()));
const twoASecond = { limit: 2, intervalMs: 1000 };

it('lets a burst through at the rate, and gives each subscription its own window', () =>
  withVirtualTime(async (clock) => {
    const times = rx.range(5).pipe(rateLimit(twoASecond), rx.map(clock.now));
    const expected = [0, 0, 1000, 1000, 2000];
    expect(await Promise.all([all(times), all(times)])).toEqual([expected, expected]);
  }));

it('keeps to the rate when the thread stalls on the way to the subscriber', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const times = [];
  rx.of(400, 0)
    .pipe(
      rateLimit({ limit: 1, intervalMs: 1000 }),
      rx.tap((stallMs) => vi.advanceTimersByTime(stallMs)),
    )
    .subscribe(() => times.push(performance.now()));
  vi.runAllTimers();
  expect(times[1] - times[0]).toBe(1000);
});

it('emits every value in order, at the first moment that all rates allow', () => {
  const rate = fc.record({
    limit: fc.integer({ min: 1, max: 4 }),
    intervalMs: fc.integer({ min: 1, max: 30 }),
  });
  const property = fc.asyncProperty(
    fc.array(rate, { minLength: 1, maxLength: 3 }),
    fc.array(fc.nat(100), { maxLength: 30, size: 'max' }),
    (rates, moments) =>
      withVirtualTime(async (clock) => {
        const arrivals = moments.toSorted((a, b) => a - b);
        const source = rx.merge(
          ...arrivals.map((at, id) => rx.timer(at, clock).pipe(rx.map(() => id))),
        );
        const expected = [];
        for (const [value, at] of arrivals.entries()) {
          const frees = rates.map(
            ({ limit, intervalMs }) => expected[value - limit]?.timestamp + intervalMs || 0,
          );
          expected.push({ value, timestamp: Math.max(at, ...frees) });
        }
        expect(await all(source.pipe(rateLimit(rates), rx.timestamp(clock)))).toEqual(expected);
      }),
  );
  return fc.assert(property, { seed: 9, numRuns: 100 });
});

it('keeps order when a subscriber feeds the source', () =>
  withVirtualTime(async () => {
    const source = new rx.Subject<number>();
    const feed = rx.tap((value: number) =>
      value < 3 ? source.next(value + 1) : source.complete(),
    );
    const values = all(source.pipe(rateLimit(twoASecond), feed));
    source.next(0);
    expect(await values).toEqual([0, 1, 2, 3]);
  }));

it('passes an error on at once, and frees its timer', async () => {
  const error = new Error('source');
  const source = rx.concat(
    rx.range(5),
    rx.throwError(() => error),
  );
  expect(await thrownBy(all(source.pipe(rateLimit(twoASecond))))).toBe(error);
});

it('stops a synchronous source at an unsubscribe', async () => {
  let made = 0;
  const source = rx.range(1000).pipe(rx.tap(() => made++));
  expect(await all(source.pipe(rateLimit(twoASecond), rx.take(2)))).toEqual([0, 1]);
  expect(made).toBe(2);
});

it('refuses a bad rate at the call', () => {
  expect(() => rateLimit(5)).toThrow(TypeError);
  expect(() => rateLimit({ limit: 0, intervalMs: 1 })).toThrow(RangeError);
  expect(() => rateLimit({ limit: 1, interval: 1 })).toThrow('Use intervalMs');
});
