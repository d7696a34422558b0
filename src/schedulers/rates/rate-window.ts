import type { Rate } from './rate.js';

// Forgives the rounding in a sum of fractions, so that three weights of 0.1 and one of 0.7 make 1.
const ROUNDING = 1e-9;

/** How much of a rate is spent. */
export interface RateUse extends Rate {
  readonly used: number;
}

/** The starts that still count against one rate. */
class StartLog {
  private expiries: number[] = [];
  /** Running totals of weight, so that the wait for a heavy start is a binary search. */
  private totals: number[] = [];
  private head = 0;

  constructor(readonly rate: Rate) {}

  used(now: number): number {
    this.expire(now);
    return this.totalBefore(this.totals.length) - this.totalBefore(this.head);
  }

  waitMs(now: number, weight: number): number {
    const room = this.rate.limit - weight + Math.min(weight, 1) * ROUNDING;
    if (this.used(now) <= room) return 0;
    if (room < 0) return Infinity;
    const total = this.totalBefore(this.totals.length);
    const fitsAfter = (index: number): boolean => total - (this.totals[index] as number) <= room;
    let low = this.head;
    let high = fitsAfter(low) ? low : this.totals.length - 1;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (fitsAfter(middle)) high = middle;
      else low = middle + 1;
    }
    return (this.expiries[low] as number) - now;
  }

  spend(now: number, weight: number): void {
    this.expire(now);
    const { intervalMs } = this.rate;
    const expiry = now + intervalMs;
    // A sum that was rounded down would make the window a hair too short.
    this.expiries.push(expiry - now < intervalMs ? expiry * (1 + Number.EPSILON) : expiry);
    this.totals.push(this.totalBefore(this.totals.length) + weight);
  }

  /** Counts its starts in another log too. */
  copyTo(other: StartLog): void {
    for (let index = this.head; index < this.expiries.length; index++) {
      const startedAt = (this.expiries[index] as number) - this.rate.intervalMs;
      other.spend(startedAt, this.totalBefore(index + 1) - this.totalBefore(index));
    }
  }

  private totalBefore(index: number): number {
    return index === 0 ? 0 : (this.totals[index - 1] as number);
  }

  private expire(now: number): void {
    const { expiries } = this;
    while (this.head < expiries.length && (expiries[this.head] as number) <= now) this.head++;
    if (this.head * 2 <= expiries.length) return;
    const expired = this.totalBefore(this.head);
    this.expiries = expiries.slice(this.head);
    this.totals = this.totals.slice(this.head).map((total) => total - expired);
    this.head = 0;
  }
}

/**
 * Several rolling rates that hold together. It reads no clock and starts no timer: pass
 * `clock.elapsed()` as `now`. A timer can fire early, so ask `waitMs` again when it does.
 */
export class RateWindow {
  readonly #logs: readonly StartLog[];

  /** `rates` have been checked. The starts that `previous` still remembers count here too. */
  constructor(rates: readonly Rate[], previous?: RateWindow) {
    this.#logs = rates.map((rate) => new StartLog(rate));
    if (previous === undefined) return;
    const longest = previous.#logs.reduce((a, b) =>
      a.rate.intervalMs < b.rate.intervalMs ? b : a,
    );
    for (const log of this.#logs) longest.copyTo(log);
  }

  /** How long until a start fits every rate: 0 if it does now, `Infinity` if it never will. */
  waitMs(now: number, weight = 1): number {
    let longest = 0;
    for (const log of this.#logs) longest = Math.max(longest, log.waitMs(now, weight));
    return longest;
  }

  /** Counts a start against every rate. */
  spend(now: number, weight = 1): void {
    for (const log of this.#logs) log.spend(now, weight);
  }

  /** The rate that holds a start back longest, if any does. */
  tightest(now: number, weight = 1): Rate | undefined {
    const longest = this.waitMs(now, weight);
    if (longest === 0) return undefined;
    return this.#logs.find((log) => log.waitMs(now, weight) === longest)?.rate;
  }

  use(now: number): RateUse[] {
    return this.#logs.map((log) => ({ ...log.rate, used: log.used(now) }));
  }
}
