import { clock, numberRule, type Rule, type Timer } from '../core/index.js';

const BEATS_IN_A_TERM = 4;
const MOST_IN_ONE_CALL = 1000;

export const leaseRule: Rule = /* @__PURE__ */ numberRule(
  'a whole number of milliseconds, from 100 to 2,147,483,647',
  (ms) => Number.isInteger(ms) && ms >= 100 && ms < 2 ** 31,
);

export interface LeaseHolder<Held> {
  /** Starts a new term for each, and deals with those that turn out to be lost. */
  renew(held: readonly Held[]): Promise<void>;
  /** A whole term has passed without word from the server, so someone else may hold it now. */
  lapse(held: Held): void;
  /** The longest time between two renewals. Default: 1,000. */
  readonly maxBeatMs?: number;
  /**
   * Time for which this process was blocked or paused does not count, so the server gets to say
   * whether the lease is lost. Only for a holder whose writes the server checks.
   */
  readonly ignoresPauses?: boolean;
}

/** Keeps locks or leases alive, many in one call. */
export class Heartbeat<Held> {
  /** When the present term of each began, at the latest. */
  private readonly terms = new Map<Held, number>();
  private readonly beatMs: number;
  private beatDueAtMs = 0;
  private timer: Timer | undefined;
  private renewal: Promise<void> | undefined;

  constructor(
    private readonly termMs: number,
    private readonly holder: LeaseHolder<Held>,
  ) {
    this.beatMs = Math.min(termMs / BEATS_IN_A_TERM, holder.maxBeatMs ?? 1000);
  }

  get held(): Held[] {
    return [...this.terms.keys()];
  }

  add(held: Held): void {
    this.terms.set(held, clock.elapsed());
    this.timer ??= this.nextBeat();
  }

  delete(held: Held): void {
    this.terms.delete(held);
    if (this.terms.size > 0) return;
    this.timer?.cancel();
    this.timer = undefined;
  }

  /** Beats now if a beat is overdue. Resolves once the renewal under way, if any, has ended. */
  catchUp(): Promise<void> | undefined {
    if (this.timer !== undefined && clock.elapsed() > this.beatDueAtMs) {
      this.timer.cancel();
      this.beat();
    }
    return this.renewal;
  }

  private nextBeat(): Timer {
    this.beatDueAtMs = clock.elapsed() + this.beatMs;
    return clock.startTimer(this.beatMs, () => this.beat(), undefined);
  }

  private beat(): void {
    const now = clock.elapsed();
    const pausedMs = this.holder.ignoresPauses ? Math.max(now - this.beatDueAtMs, 0) : 0;
    this.timer = this.nextBeat();
    for (const [held, since] of this.terms) {
      this.extend(held, Math.min(since + pausedMs, now));
      if (now - since - pausedMs < this.termMs) continue;
      this.delete(held);
      this.holder.lapse(held);
    }
    this.renewal ??= this.renewAll(now).then(() => (this.renewal = undefined));
  }

  private async renewAll(now: number): Promise<void> {
    try {
      for (const all = this.held; all.length > 0;) {
        const some = all.splice(0, MOST_IN_ONE_CALL);
        await this.holder.renew(some);
        for (const held of some) this.extend(held, now);
      }
    } catch {
      // The next beat tries again, and the holders are told if their terms run out.
    }
  }

  private extend(held: Held, since: number): void {
    if (since > (this.terms.get(held) ?? Infinity)) this.terms.set(held, since);
  }
}
