import { failQueued, postNextTurn, type Task, type WaitDescription } from '../../core/index.js';
import { TaskQueue, weightOf } from '../queue/task-queue.js';
import type { Rate } from '../rates/rate.js';
import { describePause, describeTurnWait } from './descriptions.js';
import { Dispatcher } from './dispatcher.js';
import { weightRefusal } from './refusals.js';

/** Starts each task as soon as the limits of this process allow. */
export class LocalDispatcher extends Dispatcher {
  /** Tasks that were given a slot ahead of their start, to keep the queue within its bound. */
  private readonly admitted = new TaskQueue(Infinity);
  /** Tasks with `preferFairness`, until the event loop has turned. */
  private readonly yielding = new Set<Task<unknown>>();
  /** No queued task weighs more. It spares most changes of rate a look through the queue. */
  private heaviest = 0;

  override get slotsHeld(): number {
    return this.running.size + this.admitted.size;
  }

  override waitingTasks(): Task<unknown>[] {
    return this.admitted.toArray().concat(super.waitingTasks());
  }

  override slotHolders(): Task<unknown>[] {
    return super.slotHolders().concat(this.admitted.toArray());
  }

  override remove(task: Task<unknown>): void {
    if (this.admitted.remove(task)) {
      this.endReservation(task, 'refund');
      this.queue.countSlot(task, -1);
    }
    super.remove(task);
  }

  /** A queued task that can never fit the new rates is refused. */
  setRates(rates: readonly Rate[]): void {
    this.rates = rates;
    this.gate.setRates(rates);
    this.wake();
    const most = Math.min(...rates.map(({ limit }) => limit));
    if (this.heaviest <= most) return;
    this.heaviest = most;
    const tooHeavy = this.queue.toArray().filter((task) => weightOf(task) > most);
    failQueued(tooHeavy, (task) => weightRefusal(task, rates, 'rate'));
  }

  /** Starts a task inside this call, if that breaks no limit and passes no task that is due first. */
  tryStartNow(task: Task<unknown>): boolean {
    if (this.admitted.size > 0 || this.refusalOf(task) !== undefined) return false;
    this.queue.add(task);
    const isDue = this.nextTask() === task && this.canStart(weightOf(task));
    if (isDue) {
      this.claim(task);
      this.start(task);
    } else this.queue.remove(task);
    return isDue;
  }

  override describeWait(task: Task<unknown>): WaitDescription {
    if (!this.admitted.has(task)) return super.describeWait(task);
    return describePause(this) ?? describeTurnWait(this, task, true);
  }

  protected tryAdd(task: Task<unknown>): boolean {
    const { queue } = this;
    queue.add(task);
    if (queue.size > this.maxQueued && !this.admitNext()) {
      // The newcomer may itself have been what stood in front of a task that can start.
      queue.remove(task);
      if (!this.admitNext()) return false;
      queue.add(task);
    }
    if (weightOf(task) > this.heaviest) this.heaviest = weightOf(task);
    if (task.options.preferFairness === true) this.yieldFor(task);
    return true;
  }

  protected dispatch(): void {
    const early = this.admitted.next;
    const next = this.nextTask();
    const task = early ?? next;
    const waitMs = this.waitMsFor(task, early !== undefined);
    if (task === undefined || waitMs > 0) {
      return this.gate.wakeIn(Math.min(waitMs > 0 ? waitMs : Infinity, this.keyResumeMs));
    }
    if (early === undefined) this.claim(task);
    else this.admitted.remove(task);
    this.start(task);
  }

  /** `Infinity` where the wait is not for a time, as whatever ends it calls `wake`. */
  private waitMsFor(task: Task<unknown> | undefined, isAdmitted: boolean): number {
    if (this.running.size >= this.concurrency) return Infinity;
    if (task === undefined) return this.waits?.awaitsStart ? this.gate.waitMs(1) : Infinity;
    if (this.yielding.size > 0 && this.yielding.has(task)) return Infinity;
    return isAdmitted ? this.gate.pauseMs : this.gate.waitMs(weightOf(task));
  }

  private admitNext(): boolean {
    const task = this.nextTask();
    if (task === undefined || !this.canStart(weightOf(task))) return false;
    this.claim(task);
    this.admitted.add(task);
    return true;
  }

  private yieldFor(task: Task<unknown>): void {
    this.yielding.add(task);
    postNextTurn((turned) => {
      this.yielding.delete(turned);
      this.wake();
    }, task);
  }
}
