import { Subscription, type SchedulerAction } from 'rxjs';
import { cancelWithReason } from '../cancellation/cancel.js';
import { addWaiter, removeWaiter, type Cell, type Port, type Waiter } from '../lifecycle/cell.js';
import { createCold } from '../lifecycle/create.js';
import { Status } from '../lifecycle/table.js';
import { schedule } from '../running/start.js';
import { clock, type Timer } from '../runtime/clock.js';
import type { TaskOptions } from '../types.js';

const OPTIONS: TaskOptions = Object.freeze({ name: 'RxJS action' });

/** An RxJS action whose every run is a task, and so keeps to its scheduler's limits. */
export class TaskAction<S> extends Subscription implements SchedulerAction<S>, Waiter {
  private timer: Timer | undefined = undefined;
  private pending: Cell | undefined = undefined;

  constructor(
    private readonly port: Port,
    private readonly work: (this: SchedulerAction<S>, state: S) => void,
  ) {
    super(() => this.dropPending());
  }

  schedule(state?: S, delay = 0): Subscription {
    if (this.closed) return this;
    this.dropPending();
    if (delay > 0) this.timer = clock.startTimer(delay, (due) => this.queue(due), state);
    else this.queue(state);
    return this;
  }

  private queue(state: S | undefined): void {
    const run = (): void => {
      this.pending = undefined;
      this.work(state as S);
    };
    const cell = createCold(run, OPTIONS, this.port);
    this.timer = undefined;
    this.pending = cell;
    addWaiter(cell, this);
    schedule(cell, false);
  }

  settled(cell: Cell): void {
    const rescheduled = this.timer !== undefined || (this.pending ?? cell) !== cell;
    if (cell.status === Status.Faulted || !rescheduled) this.unsubscribe();
  }

  private dropPending(): void {
    const { timer, pending } = this;
    this.timer = this.pending = undefined;
    timer?.cancel();
    if (pending === undefined) return;
    removeWaiter(pending, this);
    cancelWithReason(pending, undefined);
  }
}
