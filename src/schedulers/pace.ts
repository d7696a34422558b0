import { clock, type Timer } from '../core/index.js';
import { RateWindow } from './rate-window.js';
import type { Rate } from './rate.js';

/** The limits of a scheduler that depend on time: its rates and its pauses, behind one timer. */
export class Pace {
  readonly window: RateWindow | undefined;
  /** On `clock.elapsed()`. `Infinity` lasts until `resume`. */
  private pausedUntil: number | undefined = undefined;
  /** Weight that has been promised to tasks, and whose moment of starting is not yet known. */
  private reservedWeight = 0;
  private reservations = 0;
  private timer: Timer | undefined = undefined;
  private timerDue = Infinity;

  constructor(
    rates: readonly Rate[],
    private readonly onDue: () => void,
  ) {
    this.window = rates.length === 0 ? undefined : new RateWindow(rates);
  }

  /** How much of a pause is left. Without one, this does not read the clock. */
  get pauseMs(): number {
    if (this.pausedUntil === undefined) return 0;
    const left = this.pausedUntil - clock.elapsed();
    if (left > 0) return left;
    this.pausedUntil = undefined;
    return 0;
  }

  pauseFor(ms: number): void {
    this.pausedUntil = Math.max(this.pausedUntil ?? -Infinity, clock.elapsed() + ms);
  }

  resume(): void {
    this.pausedUntil = undefined;
  }

  /** How long until one more start of this weight is allowed. */
  waitMs(weight: number): number {
    if (this.window === undefined) return this.pauseMs;
    return Math.max(
      this.pauseMs,
      this.window.waitMs(clock.elapsed(), this.reservedWeight + weight),
    );
  }

  reserve(weight: number): void {
    this.reservations++;
    this.reservedWeight += weight;
  }

  unreserve(weight: number): void {
    // Starting afresh keeps the rounding of fractions from adding up.
    this.reservedWeight = --this.reservations === 0 ? 0 : this.reservedWeight - weight;
  }

  /** Has `onDue` called in `ms` or sooner. `Infinity` frees the timer. */
  wakeIn(ms: number): void {
    if (ms === Infinity && this.timer === undefined) return;
    const due = clock.elapsed() + ms;
    if (ms !== Infinity && this.timerDue <= due) return;
    this.timer?.cancel();
    this.timerDue = due;
    this.timer = ms === Infinity ? undefined : clock.startTimer(ms, () => this.fire(), undefined);
  }

  private fire(): void {
    this.timer = undefined;
    this.timerDue = Infinity;
    this.onDue();
  }
}
