import {
  executeCell,
  pollCancel,
  post,
  postNextTurn,
  TaskCanceledError,
  type BodyWatcher,
  type Cell,
  Task,
  type WaitOptions,
} from '../core/index.js';
import { TaskQueue, weightOf } from './queue/task-queue.js';
import { RateGate } from './rates/rate-gate.js';
import type { Rate } from './rates/rate.js';
import { Slots } from './slots.js';
import { Watchers } from './watchers.js';

export interface Limits {
  readonly concurrency: number;
  readonly concurrencyPerKey: number;
  readonly maxQueued: number;
  readonly rates: readonly Rate[];
}

export const DISPOSED = 'The scheduler was disposed.';

/** Work that may be retried. Between its attempts it is neither in the queue nor in a slot. */
export interface Retrier {
  /** The task that stands for all its attempts, if one does. */
  readonly task?: Task<unknown>;
  readonly isBetweenAttempts: boolean;
  cancel(reason: unknown): void;
}

/** Moves tasks from the queue into slots, as the limits allow. */
export class Dispatcher implements BodyWatcher {
  concurrency: number;
  readonly maxQueued: number;
  readonly queue: TaskQueue;
  readonly gate: RateGate;
  /** Tasks whose bodies have begun and not ended. */
  readonly live: Slots = new Slots(this);
  /** Tasks that were given a slot ahead of their start, to keep the queue within its bound. */
  readonly admitted = new TaskQueue(Infinity);
  /** Those that have not settled, and so may yet queue another attempt. */
  readonly retriers = new Set<Retrier>();
  watchers: Watchers | undefined = undefined;
  disposed = false;
  /** Tasks with `preferFairness`, until the event loop has turned. */
  private readonly yielding = new Set<Cell>();
  private posted = false;

  constructor(limits: Limits) {
    this.concurrency = limits.concurrency;
    this.maxQueued = limits.maxQueued;
    this.queue = new TaskQueue(limits.concurrencyPerKey);
    this.gate = new RateGate(limits.rates, () => this.wake());
  }

  get slotsHeld(): number {
    return this.live.size + this.admitted.size;
  }

  get isIdle(): boolean {
    return this.queue.size + this.slotsHeld + this.retriers.size === 0;
  }

  pauseFor(ms: number): void {
    this.gate.pauseFor(ms);
    this.wake();
  }

  whenIdle(options: WaitOptions): Task<void> {
    return (this.watchers ??= new Watchers(this)).whenIdle(options);
  }

  whenReady(options: WaitOptions): Task<void> {
    if (this.disposed) return Task.fromCanceled(new TaskCanceledError(DISPOSED));
    return (this.watchers ??= new Watchers(this)).whenReady(options);
  }

  retrierEnded(retrier: Retrier): void {
    this.retriers.delete(retrier);
    this.watchers?.changed();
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
      this.gate.refund(weightOf(cell));
      this.queue.countSlot(cell, -1);
    } else this.queue.remove(cell);
    this.wake();
    this.watchers?.changed();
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
    return this.slotsHeld < this.concurrency && this.gate.waitMs(weight) === 0;
  }

  bodyEnded(cell: Cell): void {
    this.queue.countSlot(cell, -1);
    this.wake();
    this.watchers?.changed();
  }

  /** Has the run loop look for a task to start. */
  wake(): void {
    if (this.posted) return;
    this.posted = true;
    post(Dispatcher.dispatch, this);
  }

  // One start a job, so that the run loop can let timers and I/O in between any two.
  private static dispatch(self: Dispatcher): void {
    self.posted = false;
    const early = self.admitted.next;
    const cell = early ?? self.queue.next;
    const waitMs = self.waitMsFor(cell, early !== undefined);
    if (cell === undefined || waitMs > 0) self.gate.wakeIn(waitMs > 0 ? waitMs : Infinity);
    else {
      if (early === undefined) self.claim(cell);
      else self.admitted.remove(cell);
      self.start(cell);
    }
    self.watchers?.changed();
  }

  /** `Infinity` where the wait is not for a time, as whatever ends it calls `wake`. */
  private waitMsFor(cell: Cell | undefined, isAdmitted: boolean): number {
    if (this.live.size >= this.concurrency) return Infinity;
    if (cell === undefined) return this.watchers?.awaitsStart ? this.gate.waitMs(1) : Infinity;
    if (this.yielding.size > 0 && this.yielding.has(cell)) return Infinity;
    return isAdmitted ? this.gate.pauseMs : this.gate.waitMs(weightOf(cell));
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
    this.gate.reserve(weightOf(cell));
  }

  private start(cell: Cell): void {
    const { gate } = this;
    const weight = weightOf(cell);
    const slot = this.live.take(cell);
    const spends = gate.window !== undefined && pollCancel(cell) === undefined;
    executeCell(cell, slot);
    if (spends) gate.spend(weight);
    else gate.refund(weight);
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
