import { clock, type Timer } from '../../core/index.js';

const LONGEST_BEAT_MS = 1000;
const BEATS_IN_A_LEASE = 4;
/** A holder gives up before Redis does, so its bodies are told before others take their slots. */
const TRUSTED_SHARE = 0.9;

export interface LeaseHolder {
  /** It is time to renew. Returns false if there is nothing to do any more, which stops the beat. */
  beat(): boolean;
  /** Redis may have given the slots to others. */
  lapsed(): void;
}

/**
 * The one lease that covers all the slots of a scheduler. Its term is counted from when a renewal
 * was sent, since the answer may have taken any time to come back.
 */
export class Lease {
  readonly beatMs: number;
  /** How long after a renewal was sent the lease can be relied on. */
  readonly trustedMs: number;
  /** On `clock.elapsed()`. `undefined` once it has lapsed. */
  endsAt: number | undefined = undefined;
  private timer: Timer | undefined = undefined;

  constructor(
    leaseMs: number,
    private readonly holder: LeaseHolder,
  ) {
    this.beatMs = Math.min(leaseMs / BEATS_IN_A_LEASE, LONGEST_BEAT_MS);
    this.trustedMs = leaseMs * TRUSTED_SHARE;
  }

  renewed(sentAt: number): void {
    this.endsAt = sentAt + this.trustedMs;
  }

  /** Looks at the clock, because no timer fires while the event loop is blocked. */
  check(): void {
    if (this.endsAt !== undefined && clock.elapsed() >= this.endsAt) this.lapse();
  }

  lapse(): void {
    this.endsAt = undefined;
    this.holder.lapsed();
  }

  startBeating(): void {
    if (this.timer !== undefined) return;
    const leftMs = (this.endsAt ?? Infinity) - clock.elapsed();
    this.timer = clock.startBackgroundTimer(
      Math.max(Math.min(this.beatMs, leftMs), 0),
      Lease.fire,
      this,
    );
  }

  stopBeating(): void {
    this.timer?.cancel();
    this.timer = undefined;
  }

  private static fire(lease: Lease): void {
    lease.timer = undefined;
    lease.check();
    if (lease.holder.beat()) lease.startBeating();
  }
}
