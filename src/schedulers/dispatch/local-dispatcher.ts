import { atomically, postNextTurn, type Cell, type WaitDescription } from '../../core/index.js';
import { TaskQueue, weightOf } from '../queue/task-queue.js';
import type { Rate } from '../rates/rate.js';
import { describeKeyWait, describePause, describeTurnWait } from './descriptions.js';
import { Dispatcher } from './dispatcher.js';
import { weightRefusal } from './refusals.js';

/** Starts each task as soon as the limits of this process allow. */
export class LocalDispatcher extends Dispatcher {
  /** Tasks that were given a slot ahead of their start, to keep the queue within its bound. */
  private readonly admitted = new TaskQueue(Infinity);
  /** Tasks with `preferFairness`, until the event loop has turned. */
  private readonly yielding = new Set<Cell>();
  /** No queued task weighs more. It spares most changes of rate a look through the queue. */
  private heaviest = 0;

  override get slotsHeld(): number {
    return this.running.size + this.admitted.size;
  }

  override waitingTasks(): Cell[] {
    return this.admitted.toArray().concat(super.waitingTasks());
  }

  override slotHolders(): Cell[] {
    return super.slotHolders().concat(this.admitted.toArray());
  }

  override remove(cell: Cell): void {
    if (this.admitted.remove(cell)) {
      this.endReservation(cell, 'refund');
      this.queue.countSlot(cell, -1);
    }
    super.remove(cell);
  }

  /** A queued task that can never fit the new rates is refused. */
  setRates(rates: readonly Rate[]): void {
    this.rates = rates;
    this.gate.setRates(rates);
    this.wake();
    if (rates.every(({ limit }) => this.heaviest <= limit)) return;
    atomically(() => {
      this.heaviest = 0;
      for (const cell of this.queue.toArray()) {
        const error = weightRefusal(cell, rates, 'rate');
        if (error === undefined) this.heaviest = Math.max(this.heaviest, weightOf(cell));
        else this.fail(cell, error);
      }
    }, undefined);
  }

  /** Starts a task inside this call, if that breaks no limit and passes no task that is due first. */
  tryStartNow(cell: Cell): boolean {
    if (this.admitted.size > 0 || this.refusalOf(cell) !== undefined) return false;
    this.queue.add(cell);
    const isDue = this.nextTask() === cell && this.canStart(weightOf(cell));
    if (isDue) {
      this.claim(cell);
      this.start(cell);
    } else this.queue.remove(cell);
    return isDue;
  }

  describeWait(cell: Cell): WaitDescription {
    const hasSlot = this.admitted.has(cell);
    return (
      describePause(this) ??
      (hasSlot ? undefined : describeKeyWait(this, cell)) ??
      describeTurnWait(this, cell, hasSlot)
    );
  }

  protected tryAdd(cell: Cell): boolean {
    const { queue } = this;
    queue.add(cell);
    if (queue.size > this.maxQueued && !this.admitNext()) {
      // The newcomer may itself have been what stood in front of a task that can start.
      queue.remove(cell);
      if (!this.admitNext()) return false;
      queue.add(cell);
    }
    if (weightOf(cell) > this.heaviest) this.heaviest = weightOf(cell);
    if (cell.options.preferFairness === true) this.yieldFor(cell);
    return true;
  }

  protected dispatch(): void {
    const early = this.admitted.next;
    const next = this.nextTask();
    const cell = early ?? next;
    const waitMs = this.waitMsFor(cell, early !== undefined);
    if (cell === undefined || waitMs > 0) {
      return this.gate.wakeIn(Math.min(waitMs > 0 ? waitMs : Infinity, this.keyResumeMs));
    }
    if (early === undefined) this.claim(cell);
    else this.admitted.remove(cell);
    this.start(cell);
  }

  /** `Infinity` where the wait is not for a time, as whatever ends it calls `wake`. */
  private waitMsFor(cell: Cell | undefined, isAdmitted: boolean): number {
    if (this.running.size >= this.concurrency) return Infinity;
    if (cell === undefined) return this.waits?.awaitsStart ? this.gate.waitMs(1) : Infinity;
    if (this.yielding.size > 0 && this.yielding.has(cell)) return Infinity;
    return isAdmitted ? this.gate.pauseMs : this.gate.waitMs(weightOf(cell));
  }

  private admitNext(): boolean {
    const cell = this.nextTask();
    if (cell === undefined || !this.canStart(weightOf(cell))) return false;
    this.claim(cell);
    this.admitted.add(cell);
    return true;
  }

  private yieldFor(cell: Cell): void {
    this.yielding.add(cell);
    postNextTurn((turned) => {
      this.yielding.delete(turned);
      this.wake();
    }, cell);
  }
}
