import { clock, numberRule, type Rule, type Timer } from '../core/index.js';

const TICKS_PER_LEASE = 4;

export const leaseRule: Rule = /* @__PURE__ */ numberRule(
  'a finite number of milliseconds, 20 or more',
  (ms) => ms >= 20 && ms < Infinity,
);

export interface Renewals<Held> {
  /** Extends the leases in the store. A rejection counts as no answer. */
  renew(held: Held[]): Promise<unknown>;
  /** The store has not confirmed this lease in time, so another process may have it by now. */
  lapse(held: Held): void;
}

/**
 * Renews many leases with one call. It counts its own ticks, not the time: after the event loop has
 * been blocked it asks the store, as most often nobody has taken the lease meanwhile.
 */
export class LeaseRenewer<Held> {
  /** For each lease, the tick in which its last renewal was asked for. */
  private readonly confirmedAt = new Map<Held, number>();
  private tick = 0;
  private tickedAtMs = 0;
  private timer: Timer | undefined = undefined;
  private renewal: Promise<void> | undefined = undefined;

  constructor(
    private readonly leaseMs: number,
    private readonly renewals: Renewals<Held>,
  ) {}

  add(held: Held): void {
    this.confirmedAt.set(held, this.tick);
    if (this.timer === undefined) this.startTimer();
  }

  delete(held: Held): void {
    if (!this.confirmedAt.delete(held) || this.confirmedAt.size > 0) return;
    this.timer?.cancel();
    this.timer = undefined;
  }

  /** Resolves once a renewal that is late or under way has ended. */
  catchUp(): Promise<void> | undefined {
    const isLate = this.timer !== undefined && clock.elapsed() - this.tickedAtMs > this.leaseMs / 2;
    return isLate ? this.renew() : this.renewal;
  }

  private startTimer(): void {
    this.tickedAtMs = clock.elapsed();
    this.timer = clock.startTimer(this.leaseMs / TICKS_PER_LEASE, (self) => self.onTick(), this);
  }

  private onTick(): void {
    this.tick++;
    this.startTimer();
    for (const [held, tick] of this.confirmedAt) {
      if (this.tick - tick < TICKS_PER_LEASE) continue;
      this.delete(held);
      this.renewals.lapse(held);
    }
    if (this.confirmedAt.size > 0) void this.renew();
  }

  private renew(): Promise<void> {
    if (this.renewal !== undefined) return this.renewal;
    const { tick, confirmedAt } = this;
    const all = [...confirmedAt.keys()];
    const confirm = (): void => {
      for (const held of all) if (confirmedAt.has(held)) confirmedAt.set(held, tick);
    };
    return (this.renewal = this.renewals
      .renew(all)
      .then(confirm, () => undefined)
      .finally(() => (this.renewal = undefined)));
  }
}
