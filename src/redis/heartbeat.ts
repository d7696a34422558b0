import { clock, numberRule, type Rule, type Timer } from '../core/index.js';

const LONGEST_BEAT_MS = 1000;
const BEATS_IN_A_TERM = 4;
const MOST_IN_ONE_CALL = 1000;

export const leaseRule: Rule = numberRule(
  'a whole number of milliseconds, from 100 to 2,147,483,647',
  (ms) => Number.isInteger(ms) && ms >= 100 && ms < 2 ** 31,
);

export interface LeaseHolder<Held> {
  /** Starts a new term for each, and deals with those that turn out to be lost. */
  renew(held: readonly Held[]): Promise<void>;
  /** A whole term has passed without word from Redis, so someone else may hold it now. */
  lapse(held: Held): void;
}

/** Keeps locks or leases alive, many in one call. */
export class Heartbeat<Held> {
  /** When the present term of each began, at the latest. */
  private readonly terms = new Map<Held, number>();
  private timer: Timer | undefined;
  private isRenewing = false;

  constructor(
    private readonly termMs: number,
    private readonly holder: LeaseHolder<Held>,
  ) {}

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

  private nextBeat(): Timer {
    const beatMs = Math.min(this.termMs / BEATS_IN_A_TERM, LONGEST_BEAT_MS);
    return clock.startTimer(beatMs, () => this.beat(), undefined);
  }

  private beat(): void {
    this.timer = this.nextBeat();
    const now = clock.elapsed();
    for (const [held, since] of this.terms) {
      if (now - since < this.termMs) continue;
      this.delete(held);
      this.holder.lapse(held);
    }
    if (!this.isRenewing) void this.renewAll(now);
  }

  private async renewAll(now: number): Promise<void> {
    this.isRenewing = true;
    try {
      for (const all = this.held; all.length > 0;) {
        const some = all.splice(0, MOST_IN_ONE_CALL);
        await this.holder.renew(some);
        for (const held of some) if (this.terms.has(held)) this.terms.set(held, now);
      }
    } catch {
      // The next beat tries again, and the holders are told if their terms run out.
    }
    this.isRenewing = false;
  }
}
