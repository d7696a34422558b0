import { clock } from '../../core/index.js';
import type { Key } from './names.js';

/** For this long after a grant, a freed slot goes to the next task without a call to Redis. */
const REUSE_MS = 5;

/** Leave to start the first `count` tasks of a key, if each weighs no more than `weight`. */
export interface Grant {
  readonly key: Key | undefined;
  readonly weight: number;
  count: number;
}

/** What Redis allowed in its last answer, and this process has not used yet. */
export class Grants {
  /** The last is the next to use. */
  private unused: Grant[] = [];
  private endsAt = 0;
  /** Slots that Redis still counts as held, by key. */
  private readonly freedSlots = new Map<Key | undefined, number>();
  private reusesLeft = 0;
  private reuseEndsAt = 0;

  /** The grant to use next, unless all are used or their time is up. */
  get next(): Grant | undefined {
    if (this.unused.length > 0 && clock.elapsed() >= this.endsAt) this.unused = [];
    return this.unused.at(-1);
  }

  /** `reuses` is how many more tasks may start in slots that these free. */
  accept(grants: Grant[], endsAt: number, reuses: number): void {
    this.unused = grants.reverse();
    this.endsAt = endsAt;
    this.reusesLeft = grants.length === 0 ? 0 : reuses;
    this.reuseEndsAt = Math.min(clock.elapsed() + REUSE_MS, endsAt);
  }

  /** Uses up `count` of the next grant. */
  use(count: number): void {
    const grant = this.unused.at(-1) as Grant;
    if ((grant.count -= count) === 0) this.unused.pop();
  }

  slotFreed(key: Key | undefined): void {
    if (this.reusesLeft > 0) this.freedSlots.set(key, (this.freedSlots.get(key) ?? 0) + 1);
  }

  tryReuseSlot(key: Key | undefined): boolean {
    const freed = this.freedSlots.get(key) ?? 0;
    if (freed === 0 || this.reusesLeft === 0 || clock.elapsed() >= this.reuseEndsAt) return false;
    this.freedSlots.set(key, freed - 1);
    this.reusesLeft--;
    return true;
  }

  /** Gives everything up, as each call to Redis does. */
  clear(): void {
    this.unused = [];
    this.reusesLeft = 0;
    this.freedSlots.clear();
  }
}
