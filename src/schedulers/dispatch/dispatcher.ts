import {
  cancelAll,
  clock,
  executeTask,
  failQueued,
  post,
  shareBetweenRequests,
  Task,
  TaskCanceledError,
  type BodyWatcher,
  type TaskSchedulerError,
  type WaitDescription,
  type WaitOptions,
} from '../../core/index.js';
import { TaskQueue, weightOf } from '../queue/task-queue.js';
import { KeyRates } from '../rates/key-rates.js';
import { RateGate } from '../rates/rate-gate.js';
import type { Rate } from '../rates/rate.js';
import { describeKeyWait, describePause, describeTurnWait } from './descriptions.js';
import type { Limits } from './limits.js';
import { queueFullRefusal, refusal, weightRefusal } from './refusals.js';
import { RunningTasks } from './running-tasks.js';
import { SchedulerWaits } from './scheduler-waits.js';
import { warnOfUnreadOptions, type SchedulingOption } from './unused-options.js';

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
  /** The name that a shared limit has in Redis. */
  readonly name?: string;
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
    shareBetweenRequests();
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
  waitingTasks(): Task<unknown>[] {
    return this.queue.toArray();
  }

  /** The tasks that hold a slot. */
  slotHolders(): Task<unknown>[] {
    return this.running.toArray();
  }

  /** Whether any of its limits looks at that option of a task. */
  reads(option: SchedulingOption): boolean {
    if (option === 'key') return this.queue.readsKeys;
    return option === 'weight' && (this.rates.length > 0 || this.keyRates !== undefined);
  }

  /** Queues a task, or throws the reason why not. */
  add(task: Task<unknown>): void {
    const error = this.refusalOf(task);
    if (error !== undefined) throw error;
    warnOfUnreadOptions(this, task.options);
    if (!this.tryAdd(task)) throw queueFullRefusal(task, this.maxQueued);
    this.wake();
    this.waits?.taskArrived();
  }

  /** Takes out a task whose body has not begun. */
  remove(task: Task<unknown>): void {
    this.queue.remove(task);
    this.changed();
  }

  bodyEnding?(task: Task<unknown>): void;

  bodyEnded(task: Task<unknown>): void {
    this.queue.countSlot(task, -1);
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
    const reason = new TaskCanceledError(DISPOSED);
    this.waits?.cancelRoomWaits(reason);
    this.cancelWaiting(reason);
  }

  /** Has the run loop call `dispatch`. */
  wake(): void {
    if (this.isPosted) return;
    this.isPosted = true;
    post(Dispatcher.runDispatch, this);
  }

  /** What a queued task waits for, for the inspector. */
  describeWait(task: Task<unknown>): WaitDescription {
    return (
      describePause(this) ?? describeKeyWait(this, task) ?? describeTurnWait(this, task, false)
    );
  }

  /** Returns false, and keeps nothing, if the queue is full. */
  protected abstract tryAdd(task: Task<unknown>): boolean;

  /** Starts one task at most, so that the run loop can let timers and I/O in between any two. */
  protected abstract dispatch(): void;

  /** Why the task could never run here, if that is so. */
  protected refusalOf(task: Task<unknown>): TaskSchedulerError | undefined {
    if (this.disposed) return refusal(task, 'it has been disposed.');
    const { keyRates } = this;
    const error = this.rates.length === 0 ? undefined : weightRefusal(task, this.rates, 'rate');
    if (keyRates === undefined || this.queue.keyOf(task) === undefined) return error;
    return error ?? weightRefusal(task, keyRates.rates, 'ratePerKey');
  }

  /** The first task whose key has room. A key whose rate is spent is suspended until it is not. */
  protected nextTask(): Task<unknown> | undefined {
    const { queue } = this;
    if (!queue.readsKeys) return queue.next;
    if (queue.byKey.nextResumeAt < Infinity) queue.byKey.resumeDue(clock.elapsed());
    let task;
    do task = queue.next;
    while (task !== undefined && this.suspendIfWaiting(task));
    return task;
  }

  /** For the first task of a key: has the queue pass over the key while the task cannot start. */
  protected suspendIfWaiting(task: Task<unknown>): boolean {
    const waitMs = this.keyWaitMs(task);
    if (waitMs > 0) this.queue.byKey.suspend(this.queue.keyOf(task), clock.elapsed() + waitMs);
    return waitMs > 0;
  }

  /** How long until the task fits its key's rate. */
  protected keyWaitMs(task: Task<unknown>): number {
    return this.keyRates?.get(this.queue.keyOf(task))?.waitMs(weightOf(task)) ?? 0;
  }

  /** How long until `nextTask` resumes a suspended key. */
  protected get keyResumeMs(): number {
    const resumeAt = this.queue.byKey.nextResumeAt;
    return resumeAt === Infinity ? Infinity : Math.max(resumeAt - clock.elapsed(), 0);
  }

  /** Takes a task out of the queue, and reserves its share of each limit. */
  protected claim(task: Task<unknown>): void {
    this.queue.countSlot(task, 1);
    this.queue.remove(task);
    this.gate.reserve(weightOf(task));
    this.keyRates?.reserve(this.queue.keyOf(task), weightOf(task));
  }

  /** Runs a claimed task. Returns false if it had been canceled, and so spent nothing. */
  protected start(task: Task<unknown>): boolean {
    const begins = executeTask(task, this.running.take(task));
    this.endReservation(task, begins ? 'spend' : 'refund');
    if (this.running.size < this.concurrency) this.wake();
    return begins;
  }

  protected endReservation(task: Task<unknown>, how: 'spend' | 'refund'): void {
    const { keyRates, queue } = this;
    const weight = weightOf(task);
    if (how === 'spend') this.gate.spend(weight);
    else this.gate.refund(weight);
    if (keyRates === undefined) return;
    keyRates[how](queue.keyOf(task), weight);
    // While a start is only reserved, its key cannot tell when to resume.
    queue.byKey.resume(queue.keyOf(task));
  }

  /** Takes a task out of the queue, and faults it. */
  protected fail(task: Task<unknown>, error: unknown): void {
    failQueued([task], () => error);
  }

  private changed(): void {
    this.wake();
    this.waits?.changed();
  }

  private cancelWaiting(reason: unknown): void {
    const retriers = [...this.retriers].filter(({ isBetweenAttempts }) => isBetweenAttempts);
    cancelAll([...retriers, ...this.waitingTasks()], reason);
  }

  private static runDispatch(self: Dispatcher): void {
    self.isPosted = false;
    self.dispatch();
    self.waits?.changed();
  }
}
