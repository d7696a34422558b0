import { LinkedList, type Linked } from '../../containers/index.js';
import { clock, type Timer } from '../../core/index.js';
import { RateGate } from './rate-gate.js';
import { longestIntervalMs, type Rate } from './rate.js';

/** Idle keys are forgotten in batches, at most this long after their windows have emptied. */
const SWEEP_DELAY_MS = 100;

interface KeyGate extends Linked<KeyGate> {
  readonly key: unknown;
  readonly gate: RateGate;
  /** When its windows will be empty, on `clock.elapsed()`. */
  idleAt: number;
}

function ignore(): void {}

/** A `RateGate` for each key that has started something lately. `undefined` is no key, and has none. */
export class KeyRates {
  private readonly gates = new Map<unknown, KeyGate>();
  /** The same gates, with the one that will be idle soonest first. */
  private readonly byIdleTime = new LinkedList<KeyGate>();
  private readonly keepMs: number;
  private timer: Timer | undefined = undefined;

  /** `rates` have been checked. */
  constructor(readonly rates: readonly Rate[]) {
    this.keepMs = longestIntervalMs(rates);
  }

  /** The key's gate, unless the key is idle. */
  get(key: unknown): RateGate | undefined {
    return this.gates.get(key)?.gate;
  }

  reserve(key: unknown, weight: number): void {
    if (key === undefined) return;
    let entry = this.gates.get(key);
    if (entry === undefined) {
      const gate = new RateGate(this.rates, ignore);
      entry = { previous: undefined, next: undefined, key, gate, idleAt: -Infinity };
      this.gates.set(key, entry);
    }
    entry.gate.reserve(weight);
  }

  spend(key: unknown, weight: number): void {
    const entry = this.gates.get(key);
    if (entry === undefined) return;
    entry.gate.spend(weight);
    entry.idleAt = clock.elapsed() + this.keepMs;
    this.byIdleTime.remove(entry);
    this.byIdleTime.push(entry);
    this.timer ??= this.sweepIn(this.keepMs);
  }

  refund(key: unknown, weight: number): void {
    const entry = this.gates.get(key);
    if (entry === undefined) return;
    entry.gate.refund(weight);
    this.forgetIfIdle(entry);
  }

  /** Forgets every key, once no more will start. */
  clear(): void {
    this.timer?.cancel();
    this.timer = undefined;
    this.gates.clear();
    while (this.byIdleTime.size > 0) this.byIdleTime.shift();
  }

  private forgetIfIdle(entry: KeyGate): void {
    if (!entry.gate.hasReservation && !this.byIdleTime.has(entry)) this.gates.delete(entry.key);
  }

  private sweepIn(ms: number): Timer {
    return clock.startBackgroundTimer(ms + SWEEP_DELAY_MS, KeyRates.sweep, this);
  }

  private static sweep(self: KeyRates): void {
    const now = clock.elapsed();
    let entry;
    while ((entry = self.byIdleTime.first) !== undefined && entry.idleAt <= now) {
      self.byIdleTime.remove(entry);
      self.forgetIfIdle(entry);
    }
    self.timer = entry && self.sweepIn(entry.idleAt - now);
  }
}
