import {
  clock,
  executeCell,
  pollCancel,
  post,
  postNextTurn,
  type BodyWatcher,
  type Cell,
  type Task,
} from '../core/index.js';
import { Pace } from './pace.js';
import { TaskQueue } from './queue/task-queue.js';
import type { Rate } from './rate.js';
import { Slots } from './slots.js';

export interface Limits {
  readonly concurrency: number;
  readonly concurrencyPerKey: number;
  readonly maxQueued: number;
  readonly rates: readonly Rate[];
}

/** Those who wait for the dispatcher itself. */
export interface Audience {
  /** True if someone waits for the moment at which a task could start with no queueing. */
  readonly awaitsStart: boolean;
  /** The queue, the slots or the limits have changed. */
  changed(): void;
}

/** A `withRetry` task. Between its attempts it is neither in the queue nor in a slot. */
export interface Retrier {
  readonly task: Task<unknown>;
  readonly isBetweenAttempts: boolean;
}

export function weightOf(cell: Cell): number {
  return cell.options.weight ?? 1;
}

/** Moves tasks from the queue into slots, as the limits allow. */
export class Dispatcher implements BodyWatcher {
  concurrency: number;
  readonly maxQueued: number;
  readonly queue: TaskQueue;
  readonly pace: Pace;
  /** Tasks whose bodies have begun and not ended. */
  readonly live: Slots = new Slots(this);
  /** Tasks that were given a slot ahead of their start, to keep the queue within its bound. */
  readonly admitted = new TaskQueue(Infinity);
  /** Those that have not settled, and so may yet queue another attempt. */
  readonly retriers = new Set<Retrier>();
  audience: Audience | undefined = undefined;
  disposed = false;
  /** Tasks with `preferFairness`, until the event loop has turned. */
  private readonly yielding = new Set<Cell>();
  private posted = false;

  constructor(limits: Limits) {
    this.concurrency = limits.concurrency;
    this.maxQueued = limits.maxQueued;
    this.queue = new TaskQueue(limits.concurrencyPerKey);
    this.pace = new Pace(limits.rates, () => this.wake());
  }

  get slotsHeld(): number {
    return this.live.size + this.admitted.size;
  }

  get isIdle(): boolean {
    return this.queue.size + this.slotsHeld + this.retriers.size === 0;
  }

  retrierEnded(retrier: Retrier): void {
    this.retriers.delete(retrier);
    this.audience?.changed();
  }

  /** Returns false, and keeps nothing, if the queue is full. */
  tryAdd(cell: Cell): boolean {
    const { queue } = this;
    queue.add(cell);
    if (queue.size > this.maxQueued && !this.admitNext()) {
      // The newcomer may itself have been what stood in front of a task that can start.
      queue.remove(cell);
      if (!this.admitNext()) return false;
      queue.add(cell);
    }
    if (cell.options.preferFairness === true) this.yieldFor(cell);
    this.wake();
    return true;
  }

  remove(cell: Cell): void {
    if (this.admitted.remove(cell)) {
      this.pace.unreserve(weightOf(cell));
      this.queue.countSlot(cell, -1);
    } else this.queue.remove(cell);
    this.wake();
    this.audience?.changed();
  }

  /** Starts a task inside this call, if that breaks no limit and passes no task that is due first. */
  tryStartNow(cell: Cell): boolean {
    if (this.admitted.size > 0) return false;
    this.queue.add(cell);
    const isDue = this.queue.next === cell && this.canStart(weightOf(cell));
    if (isDue) {
      this.claim(cell);
      this.start(cell);
    } else this.queue.remove(cell);
    return isDue;
  }

  canStart(weight: number): boolean {
    return this.slotsHeld < this.concurrency && this.pace.waitMs(weight) === 0;
  }

  bodyEnded(cell: Cell): void {
    this.queue.countSlot(cell, -1);
    this.wake();
    this.audience?.changed();
  }

  /** Has the run loop look for a task to start. */
  wake(): void {
    if (this.posted) return;
    this.posted = true;
    post(Dispatcher.pump, this);
  }

  // One start a job, so that the run loop can let timers and I/O in between any two.
  private static pump(self: Dispatcher): void {
    self.posted = false;
    const early = self.admitted.next;
    const cell = early ?? self.queue.next;
    const waitMs = self.waitMsFor(cell, early !== undefined);
    if (cell === undefined || waitMs > 0) self.pace.wakeIn(waitMs > 0 ? waitMs : Infinity);
    else {
      if (early === undefined) self.claim(cell);
      else self.admitted.remove(cell);
      self.start(cell);
    }
    self.audience?.changed();
  }

  /** `Infinity` where the wait is not for a time, as whatever ends it calls `wake`. */
  private waitMsFor(cell: Cell | undefined, isAdmitted: boolean): number {
    if (this.live.size >= this.concurrency) return Infinity;
    if (cell === undefined) return this.audience?.awaitsStart ? this.pace.waitMs(1) : Infinity;
    if (this.yielding.size > 0 && this.yielding.has(cell)) return Infinity;
    return isAdmitted ? this.pace.pauseMs : this.pace.waitMs(weightOf(cell));
  }

  private admitNext(): boolean {
    const cell = this.queue.next;
    if (cell === undefined || !this.canStart(weightOf(cell))) return false;
    this.claim(cell);
    this.admitted.add(cell);
    return true;
  }

  private claim(cell: Cell): void {
    this.queue.countSlot(cell, 1);
    this.queue.remove(cell);
    this.pace.reserve(weightOf(cell));
  }

  private start(cell: Cell): void {
    const { pace } = this;
    const weight = weightOf(cell);
    const slot = this.live.take(cell);
    const spends = pace.window !== undefined && pollCancel(cell) === undefined;
    executeCell(cell, slot);
    pace.unreserve(weight);
    // A subscriber or a collection can come between any earlier reading of the clock and the body's
    // first line. Only a reading taken afterwards is sure not to open the window too soon.
    if (spends) pace.window?.spend(clock.elapsed(), weight);
    if (this.live.size < this.concurrency) this.wake();
  }

  private yieldFor(cell: Cell): void {
    this.yielding.add(cell);
    postNextTurn((turned) => {
      this.yielding.delete(turned);
      this.wake();
    }, cell);
  }
}
