import fc from 'fast-check';
import { expect, it } from 'vitest';
import { RateWindow } from '../../src/schedulers/rates/rate-window.js';
import { heapBytes } from '../support/memory.js';
import { weightAt } from './support.js';

const whole = (min, max) => fc.integer({ min, max });

it('gives the shortest wait that keeps to every rate', () => {
  const rates = fc.array(fc.record({ limit: whole(4, 12), intervalMs: whole(1, 50) }), {
    maxLength: 3,
  });
  const steps = fc.array(fc.tuple(whole(0, 8), whole(1, 16)), { maxLength: 80, size: 'max' });
  const property = fc.property(rates, steps, (rates, steps) => {
    const window = new RateWindow(rates);
    const starts = [];
    let now = 0;
    for (const [gap, quarters] of steps) {
      const weight = quarters / 4;
      const fitsAt = (at) =>
        rates.every((rate) => weightAt(at, starts, rate) + weight <= rate.limit);
      now += gap;
      let expected = 0;
      while (!fitsAt(now + expected)) expected++;
      expect(window.waitMs(now, weight)).toBe(expected);
      window.spend((now += expected), weight);
      starts.push({ at: now, weight });
    }
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

it('lets fractions add up to the limit, and no further', () => {
  const window = new RateWindow([{ limit: 3, intervalMs: 10 }]);
  let count = 0;
  for (; window.waitMs(0, 0.1) === 0; count++) window.spend(0, 0.1);
  expect(count).toBe(30);
  expect([window.waitMs(0, 3), window.waitMs(10, 3), window.waitMs(10, 3.5)]).toEqual([
    10,
    0,
    Infinity,
  ]);
});

it('keeps the whole interval, and still moves on, when times are fractions', () => {
  const intervalMs = 1000 / 3;
  const window = new RateWindow([{ limit: 1, intervalMs }]);
  for (let [now, round] = [0.1, 0]; round < 1000; round++) {
    window.spend(now);
    const last = now;
    for (let tries = 0; tries < 2; tries++) now += window.waitMs(now);
    expect(window.waitMs(now)).toBe(0);
    expect(now - last).toBeGreaterThanOrEqual(intervalMs);
  }
});

it('forgets the starts that have left the window', async () => {
  const window = new RateWindow([{ limit: 10, intervalMs: 10 }]);
  const before = await heapBytes();
  for (let now = 0; now < 1_000_000; now++) window.spend(now);
  expect((await heapBytes()) - before).toBeLessThan(2_000_000);
  expect(window.use(999_999)[0].used).toBe(10);
});
