import { clock, type Timer } from '../../core/index.js';
import { describeRate, RateWindow, type Rate } from '../../schedulers/index.js';

/**
 * A stage's rates. A start is reserved when it goes to the scheduler and counted when its body is
 * called, so a scheduler that holds tasks back cannot bunch them up past the limit.
 */
export class RateGate {
  private readonly window: RateWindow;
  private reserved = 0;
  private pausedUntil = -Infinity;
  private timer: Timer | undefined = undefined;

  constructor(
    rates: readonly Rate[],
    private readonly wake: () => void,
  ) {
    this.window = new RateWindow(rates);
  }

  /** If it returns false, `wake` is called when it is worth asking again. */
  tryReserve(): boolean {
    this.close();
    const now = clock.elapsed();
    const waitMs = Math.max(this.pausedUntil - now, this.window.waitMs(now, this.reserved + 1));
    if (waitMs === 0) this.reserved++;
    else if (waitMs < Infinity) this.timer = clock.startTimer(waitMs, this.wake, undefined);
    return waitMs === 0;
  }

  /** Counts a reserved start. */
  spend(): void {
    this.window.spend(clock.elapsed());
    this.refund();
  }

  /** Gives back a reserved start that never came. */
  refund(): void {
    this.reserved--;
    this.wake();
  }

  pauseFor(ms: number): void {
    this.pausedUntil = Math.max(this.pausedUntil, clock.elapsed() + ms);
  }

  /** What holds the next start back, if anything does. */
  describe(): string | undefined {
    const now = clock.elapsed();
    if (this.pausedUntil > now) return 'the pause that an error asked for';
    const rate = this.window.tightest(now, this.reserved + 1);
    return rate && `the rate of ${describeRate(rate)}`;
  }

  close(): void {
    this.timer?.cancel();
    this.timer = undefined;
  }
}
