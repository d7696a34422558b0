import { clock } from '../../core/index.js';
import type { Key } from './names.js';

/** For this long after a grant, a freed slot goes to the next task without a call to Redis. */
const REUSE_MS = 5;
/** After so many calls with no gap between them, tasks are taken to be arriving in a stream. */
const CALLS_IN_A_STREAM = 8;

/** Permission to start the first `count` tasks of a key, if each weighs no more than `weight`. */
export interface Grant {
  readonly key: Key | undefined;
  readonly weight: number;
  count: number;
}

/** What may start in the slots that granted tasks free. */
export interface Reuse {
  count: number;
  weight: number;
}

/** What Redis allowed in its last answer, and this process has not used yet. */
export class Grants {
  /** The last is the next to use. */
  private unused: Grant[] = [];
  private endsAt = 0;
  /** Slots that Redis still counts as held, by key. */
  private readonly freedSlots = new Map<Key | undefined, number>();
  private reuse: Reuse | undefined = undefined;
  private reuseEndsAt = -Infinity;
  private callsInARow = 0;

  /** The grant to use next, unless all are used or their time is up. */
  get next(): Grant | undefined {
    if (this.unused.length > 0 && clock.elapsed() >= this.endsAt) this.unused = [];
    return this.unused.at(-1);
  }

  /** Whether tasks come so fast that those still to come count as a backlog. */
  get isStreaming(): boolean {
    return this.callsInARow >= CALLS_IN_A_STREAM;
  }

  accept(grants: Grant[], endsAt: number, reuse: Reuse): void {
    this.unused = grants.reverse();
    this.endsAt = endsAt;
    this.reuse = reuse;
    this.reuseEndsAt = Math.min(clock.elapsed() + REUSE_MS, endsAt);
  }

  /** Uses up `count` of the next grant. */
  use(count: number): void {
    const grant = this.unused.at(-1) as Grant;
    if ((grant.count -= count) === 0) this.unused.pop();
  }

  slotFreed(key: Key | undefined): void {
    if (this.reuse !== undefined) this.freedSlots.set(key, (this.freedSlots.get(key) ?? 0) + 1);
  }

  tryReuseSlot(key: Key | undefined, weight: number): boolean {
    const { reuse } = this;
    const freed = this.freedSlots.get(key) ?? 0;
    if (reuse === undefined || freed === 0 || reuse.count < 1 || reuse.weight < weight)
      return false;
    if (clock.elapsed() >= this.reuseEndsAt) return false;
    this.freedSlots.set(key, freed - 1);
    reuse.count--;
    reuse.weight -= weight;
    return true;
  }

  /** Gives everything up, as each call to Redis does. */
  clear(): void {
    const followsOn = this.reuse !== undefined && clock.elapsed() < this.reuseEndsAt + REUSE_MS;
    this.callsInARow = followsOn ? this.callsInARow + 1 : 0;
    this.unused = [];
    this.reuse = undefined;
    if (this.freedSlots.size > 0) this.freedSlots.clear();
  }
}
