import { byPriority, Heap, LinkedList } from '../../containers/index.js';
import type { TaskDriver } from '../driver.js';
import { atomically } from '../lifecycle/propagation.js';
import type { Wait, WaitDescription } from '../low-level.js';
import { shareBetweenRequests } from '../requests/request-sharing.js';

/** One caller in a queue. `value` is what it brought along, such as an item to send. */
export interface QueuedWait<T, V = void> {
  readonly driver: TaskDriver<T>;
  readonly value: V;
}

export interface WaitQueueOwner<T, V> {
  /** What a caller is waiting for, for the inspector. */
  describe(value: V): WaitDescription;
  /**
   * Offered the first caller by `serve`. It gives the caller what it wants and returns true, or
   * returns false to leave it, and all behind it, waiting. No user's code runs meanwhile.
   */
  tryServe?(wait: QueuedWait<T, V>): boolean;
  /** A caller has left the queue by a cancel or a time-out. */
  gaveUp?(): void;
}

class Entry<T, V> implements QueuedWait<T, V>, Wait {
  previous: Entry<T, V> | undefined = undefined;
  next: Entry<T, V> | undefined = undefined;
  index = -1;

  constructor(
    private readonly queue: WaitQueue<T, V>,
    readonly driver: TaskDriver<T>,
    readonly value: V,
    readonly priority: number,
    readonly arrival: number,
  ) {}

  get hasGivenUp(): boolean {
    return this.driver.isCancelRequested || this.driver.task.isCompleted;
  }

  describe(): WaitDescription {
    return this.queue.owner.describe(this.value);
  }

  detach(): void {
    if (this.queue.remove(this)) this.queue.owner.gaveUp?.();
  }
}

/**
 * Callers who wait, by priority and then in order of arrival. One that gives up leaves by itself.
 *
 * Settling a task can run a user's code, which may call the owner again. Every method here holds
 * that code back until it is done, so an owner need only update its own state before the call.
 */
export class WaitQueue<T, V = void> {
  /** Those with the default priority, as nearly all have. They join and leave in constant time. */
  private readonly plain = new LinkedList<Entry<T, V>>();
  private ranked: Heap<Entry<T, V>> | undefined = undefined;
  private arrivals = 0;
  size = 0;

  constructor(readonly owner: WaitQueueOwner<T, V>) {
    shareBetweenRequests();
  }

  /** Does nothing if the driver's task has already settled. */
  add(driver: TaskDriver<T>, value: V, priority = 0): void {
    const entry = new Entry(this, driver, value, priority, this.arrivals++);
    if (!driver.waitFor(entry)) return;
    this.size++;
    if (priority === 0) this.plain.push(entry);
    else (this.ranked ??= new Heap<Entry<T, V>>(byPriority)).place(entry);
  }

  /** Offers callers to the owner's `tryServe`, in order, until it declines one. */
  serve(): void {
    if (this.size > 0) atomically(WaitQueue.serveInOrder<T, V>, this);
  }

  /** Removes every caller, and passes each that has not given up to `settle`, in order. */
  drain(settle: (wait: QueuedWait<T, V>) => void): void {
    if (this.size === 0) return;
    atomically(() => {
      for (let entry; (entry = this.first()) !== undefined;) {
        this.remove(entry);
        settle(entry);
      }
    }, undefined);
  }

  /** For `tryServe`, on a queue with no priorities: removes `count` callers, if so many wait. */
  takeGroup(count: number): QueuedWait<T, V>[] | undefined {
    if (this.size < count) return undefined;
    const group: Entry<T, V>[] = [];
    for (let entry = this.plain.first; entry && group.length < count; entry = entry.next) {
      if (!entry.hasGivenUp) group.push(entry);
    }
    if (group.length < count) return undefined;
    for (const entry of group) this.remove(entry);
    return group;
  }

  /** Returns false if the caller has left already. */
  remove(wait: QueuedWait<T, V>): boolean {
    const entry = wait as Entry<T, V>;
    if (entry.index >= 0) this.ranked?.remove(entry);
    else if (this.plain.has(entry)) this.plain.remove(entry);
    else return false;
    this.size--;
    return true;
  }

  // A signal can have aborted while word of it is still on its way here.
  private first(): Entry<T, V> | undefined {
    for (;;) {
      const top = this.ranked?.first;
      const entry = top !== undefined && top.priority > 0 ? top : (this.plain.first ?? top);
      if (entry === undefined || !entry.hasGivenUp) return entry;
      this.remove(entry);
    }
  }

  private static serveInOrder<T, V>(queue: WaitQueue<T, V>): void {
    for (let entry; (entry = queue.first()) !== undefined && queue.owner.tryServe?.(entry);) {
      queue.remove(entry);
    }
  }
}
