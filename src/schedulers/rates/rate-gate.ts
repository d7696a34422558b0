import { clock, type Timer } from '../../core/index.js';
import { RateWindow } from './rate-window.js';
import { describeRate, type Rate } from './rate.js';

/**
 * Holds starts back for rates and pauses, with one timer. A start is reserved when it is allowed,
 * and spent once it has happened, so starts that are delayed in between cannot bunch up.
 */
export class RateGate {
  /** `undefined` while there is no rate. */
  window: RateWindow | undefined = undefined;
  /** On `clock.elapsed()`. `Infinity` lasts until `resume`. */
  private pausedUntil: number | undefined = undefined;
  private reservedWeight = 0;
  private reservations = 0;
  /** A start was turned away, and the end of a reservation may let it in. */
  private hasWaiter = false;
  private timer: Timer | undefined = undefined;
  private timerDue = Infinity;

  /** `rates` have been checked. `onDue` is called when a start that was turned away may fit. */
  constructor(
    rates: readonly Rate[],
    private readonly onDue: () => void,
  ) {
    this.setRates(rates);
  }

  /** Whether a start has been reserved, and is not yet spent or refunded. */
  get hasReservation(): boolean {
    return this.reservations > 0;
  }

  /** How much of a pause is left. Without one, this does not read the clock. */
  get pauseMs(): number {
    if (this.pausedUntil === undefined) return 0;
    const left = this.pausedUntil - clock.elapsed();
    if (left > 0) return left;
    this.pausedUntil = undefined;
    return 0;
  }

  /** The starts that the old rates still count are counted by the new ones too. */
  setRates(rates: readonly Rate[]): void {
    this.window = rates.length === 0 ? undefined : new RateWindow(rates, this.window);
  }

  /** Never shortens a pause that is in force. */
  pauseFor(ms: number): void {
    this.pausedUntil = Math.max(this.pausedUntil ?? -Infinity, clock.elapsed() + ms);
  }

  resume(): void {
    this.pausedUntil = undefined;
  }

  /** How long until one more start fits. `Infinity` if time alone will not make room. */
  waitMs(weight = 1): number {
    if (this.window === undefined) return this.pauseMs;
    return Math.max(
      this.pauseMs,
      this.window.waitMs(clock.elapsed(), this.reservedWeight + weight),
    );
  }

  /** Whether a start fits now. If not, `onDue` is called when it is worth asking again. */
  allows(weight = 1): boolean {
    const waitMs = this.waitMs(weight);
    this.hasWaiter = waitMs > 0;
    this.wakeIn(waitMs > 0 ? waitMs : Infinity);
    return waitMs === 0;
  }

  /** As `allows`, and reserves the start if it does. Follow it with `spend` or `refund`. */
  tryReserve(weight = 1): boolean {
    if (!this.allows(weight)) return false;
    this.reserve(weight);
    return true;
  }

  reserve(weight = 1): void {
    this.reservations++;
    this.reservedWeight += weight;
  }

  /**
   * Counts a reserved start. Call it after the work has been called, not before: a garbage
   * collection in between would otherwise open the window too soon.
   */
  spend(weight = 1): void {
    this.window?.spend(clock.elapsed(), weight);
    this.refund(weight);
  }

  /** Gives back a reserved start that never came. */
  refund(weight = 1): void {
    // Starting again from 0 keeps the rounding of fractions from adding up.
    this.reservedWeight = --this.reservations === 0 ? 0 : this.reservedWeight - weight;
    if (!this.hasWaiter) return;
    this.hasWaiter = false;
    this.onDue();
  }

  /** Has `onDue` called in `ms` or sooner. `Infinity` frees the timer. */
  wakeIn(ms: number): void {
    if (ms === Infinity && this.timer === undefined) return;
    const due = clock.elapsed() + ms;
    if (ms !== Infinity && this.timerDue <= due) return;
    this.timer?.cancel();
    this.timerDue = due;
    this.timer = ms === Infinity ? undefined : clock.startTimer(ms, RateGate.fire, this);
  }

  /** Frees the timer, once nothing waits. The gate can still be used. */
  stopWaiting(): void {
    this.hasWaiter = false;
    this.wakeIn(Infinity);
  }

  /** What holds the next start back, as a noun phrase, if anything does. */
  describe(weight = 1): string | undefined {
    if (this.pauseMs > 0) return 'the pause that an error asked for';
    const rate = this.window?.tightest(clock.elapsed(), this.reservedWeight + weight);
    return rate && `the rate of ${describeRate(rate)}`;
  }

  private static fire(gate: RateGate): void {
    gate.timer = undefined;
    gate.timerDue = Infinity;
    gate.hasWaiter = false;
    gate.onDue();
  }
}
