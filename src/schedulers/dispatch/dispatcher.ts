import {
  atomically,
  cancelWithReason,
  clock,
  executeCell,
  pollCancel,
  post,
  Task,
  TaskCanceledError,
  type BodyWatcher,
  type Cell,
  type TaskSchedulerError,
  type WaitDescription,
  type WaitOptions,
} from '../../core/index.js';
import { TaskQueue, weightOf } from '../queue/task-queue.js';
import { KeyRates } from '../rates/key-rates.js';
import { RateGate } from '../rates/rate-gate.js';
import type { Rate } from '../rates/rate.js';
import { failQueued } from './fail-queued.js';
import type { Limits } from './limits.js';
import { queueFullRefusal, refusal, weightRefusal } from './refusals.js';
import { RunningTasks } from './running-tasks.js';
import { SchedulerWaits } from './scheduler-waits.js';

const DISPOSED = 'The scheduler was disposed.';

/** Work that may be retried. Between its attempts it is neither in the queue nor in a slot. */
export interface Retrier {
  /** The task that stands for all its attempts, if one does. */
  readonly task?: Task<unknown>;
  readonly isBetweenAttempts: boolean;
  cancel(reason: unknown): void;
}

/**
 * The inside of a scheduler with limits: its queue, its running tasks and its rates. A subclass
 * decides when a task moves from the queue into a slot.
 */
export abstract class Dispatcher implements BodyWatcher {
  concurrency: number;
  rates: readonly Rate[];
  readonly maxQueued: number;
  readonly queue: TaskQueue;
  readonly gate: RateGate;
  readonly keyRates: KeyRates | undefined;
  /** Tasks whose bodies have begun and not ended. */
  readonly running: RunningTasks = new RunningTasks(this);
  /** Those that have not settled, and so may yet queue another attempt. */
  readonly retriers = new Set<Retrier>();
  disposed = false;
  protected waits: SchedulerWaits | undefined = undefined;
  private isPosted = false;

  constructor(limits: Limits, fairByKey: boolean) {
    const { concurrencyPerKey, ratesPerKey } = limits;
    this.concurrency = limits.concurrency;
    this.rates = limits.rates;
    this.maxQueued = limits.maxQueued;
    this.keyRates = ratesPerKey.length === 0 ? undefined : new KeyRates(ratesPerKey);
    const readsKeys = fairByKey || concurrencyPerKey < Infinity || this.keyRates !== undefined;
    this.queue = new TaskQueue(concurrencyPerKey, readsKeys, fairByKey);
    this.gate = new RateGate(limits.rates, () => this.wake());
  }

  get slotsHeld(): number {
    return this.running.size;
  }

  get isIdle(): boolean {
    return this.queue.size + this.slotsHeld + this.retriers.size === 0;
  }

  /** The tasks whose bodies have not begun, in order of priority and arrival. */
  waitingTasks(): Cell[] {
    return this.queue.toArray();
  }

  /** The tasks that hold a slot. */
  slotHolders(): Cell[] {
    return this.running.toArray();
  }

  /** Queues a task, or throws the reason why not. */
  add(cell: Cell): void {
    const error = this.refusalOf(cell);
    if (error !== undefined) throw error;
    if (!this.tryAdd(cell)) throw queueFullRefusal(cell, this.maxQueued);
    this.wake();
    this.waits?.taskArrived();
  }

  /** Takes out a task whose body has not begun. */
  remove(cell: Cell): void {
    this.queue.remove(cell);
    this.changed();
  }

  bodyEnded(cell: Cell): void {
    this.queue.countSlot(cell, -1);
    this.changed();
  }

  retrierEnded(retrier: Retrier): void {
    this.retriers.delete(retrier);
    this.waits?.changed();
  }

  /** Whether the overall limits leave room for one more start. */
  canStart(weight: number): boolean {
    return this.slotsHeld < this.concurrency && this.gate.waitMs(weight) === 0;
  }

  pauseFor(ms: number): void {
    this.gate.pauseFor(ms);
    this.wake();
  }

  whenIdle(options: WaitOptions): Task<void> {
    return (this.waits ??= new SchedulerWaits(this)).whenIdle(options);
  }

  whenReady(options: WaitOptions): Task<void> {
    if (this.disposed) return Task.fromCanceled(new TaskCanceledError(DISPOSED));
    return (this.waits ??= new SchedulerWaits(this)).whenReady(options);
  }

  clear(): void {
    this.cancelWaiting(new TaskCanceledError('The scheduler was cleared.'));
  }

  dispose(): void {
    this.disposed = true;
    this.keyRates?.clear();
    this.cancelWaiting(new TaskCanceledError(DISPOSED));
  }

  /** Has the run loop call `dispatch`. */
  wake(): void {
    if (this.isPosted) return;
    this.isPosted = true;
    post(Dispatcher.runDispatch, this);
  }

  /** What a queued task waits for, for the inspector. */
  abstract describeWait(cell: Cell): WaitDescription;

  /** Returns false, and keeps nothing, if the queue is full. */
  protected abstract tryAdd(cell: Cell): boolean;

  /** Starts one task at most, so that the run loop can let timers and I/O in between any two. */
  protected abstract dispatch(): void;

  /** Why the task could never run here, if that is so. */
  protected refusalOf(cell: Cell): TaskSchedulerError | undefined {
    if (this.disposed) return refusal(cell, 'it has been disposed.');
    const { keyRates } = this;
    const error = this.rates.length === 0 ? undefined : weightRefusal(cell, this.rates, 'rate');
    if (keyRates === undefined || this.queue.keyOf(cell) === undefined) return error;
    return error ?? weightRefusal(cell, keyRates.rates, 'ratePerKey');
  }

  /** The first task whose key has room. A key whose rate is spent is suspended until it is not. */
  protected nextTask(): Cell | undefined {
    const { queue } = this;
    if (!queue.readsKeys) return queue.next;
    if (queue.byKey.nextResumeAt < Infinity) queue.byKey.resumeDue(clock.elapsed());
    for (let cell; (cell = queue.next) !== undefined;) {
      const waitMs = this.keyWaitMs(cell);
      if (waitMs === 0) return cell;
      queue.byKey.suspend(queue.keyOf(cell), clock.elapsed() + waitMs);
    }
    return undefined;
  }

  /** How long until the task fits its key's rate. */
  protected keyWaitMs(cell: Cell): number {
    return this.keyRates?.get(this.queue.keyOf(cell))?.waitMs(weightOf(cell)) ?? 0;
  }

  /** How long until `nextTask` resumes a suspended key. */
  protected get keyResumeMs(): number {
    const resumeAt = this.queue.byKey.nextResumeAt;
    return resumeAt === Infinity ? Infinity : Math.max(resumeAt - clock.elapsed(), 0);
  }

  /** Takes a task out of the queue, and reserves its share of each limit. */
  protected claim(cell: Cell): void {
    this.queue.countSlot(cell, 1);
    this.queue.remove(cell);
    this.gate.reserve(weightOf(cell));
    this.keyRates?.reserve(this.queue.keyOf(cell), weightOf(cell));
  }

  /** Runs a claimed task. Returns false if it had been canceled, and so spent nothing. */
  protected start(cell: Cell): boolean {
    const begins = pollCancel(cell) === undefined;
    executeCell(cell, this.running.take(cell));
    this.endReservation(cell, begins ? 'spend' : 'refund');
    if (this.running.size < this.concurrency) this.wake();
    return begins;
  }

  protected endReservation(cell: Cell, how: 'spend' | 'refund'): void {
    const { keyRates, queue } = this;
    if (how === 'spend') this.gate.spend(weightOf(cell));
    else this.gate.refund(weightOf(cell));
    if (keyRates === undefined) return;
    keyRates[how](queue.keyOf(cell), weightOf(cell));
    // While a start is only reserved, its key cannot tell when to resume.
    queue.byKey.resume(queue.keyOf(cell));
  }

  /** Takes a task out of the queue, and faults it. */
  protected fail(cell: Cell, error: unknown): void {
    this.remove(cell);
    failQueued(cell, error);
  }

  private changed(): void {
    this.wake();
    this.waits?.changed();
  }

  private cancelWaiting(reason: unknown): void {
    atomically(() => {
      if (this.disposed) this.waits?.cancelRoomWaits(reason);
      for (const retrier of this.retriers) {
        if (retrier.isBetweenAttempts) retrier.cancel(reason);
      }
      for (const cell of this.waitingTasks()) {
        cancelWithReason(cell, reason);
        if (cell.options.lazyCancellation !== true) continue;
        // Such a task takes a cancel only when it is run, and now it never would be.
        this.remove(cell);
        executeCell(cell);
      }
    }, undefined);
  }

  private static runDispatch(self: Dispatcher): void {
    self.isPosted = false;
    self.dispatch();
    self.waits?.changed();
  }
}
