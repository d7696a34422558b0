import { Subscription, type SchedulerAction } from 'rxjs';
import { cancelWithReason } from '../cancellation/cancel.js';
import { Flag, type TaskRecord, type Waiter } from '../lifecycle/task-record.js';
import { addWaiter, removeWaiter } from '../lifecycle/waiters.js';
import { createCold } from '../lifecycle/create.js';
import { Status } from '../lifecycle/table.js';
import { schedule } from '../running/start.js';
import { clock, type Timer } from '../runtime/clock.js';
import type { TaskOptions } from '../task-options.js';

/** An RxJS action whose every run is a task, and so keeps to its scheduler's limits. */
export class TaskAction<S> extends Subscription implements SchedulerAction<S>, Waiter {
  #timer: Timer | undefined = undefined;
  #pending: TaskRecord | undefined = undefined;

  constructor(
    private readonly createBlank: () => TaskRecord,
    private readonly options: TaskOptions,
    private readonly work: (this: SchedulerAction<S>, state: S) => void,
  ) {
    super(() => this.#dropPending());
  }

  schedule(state?: S, delay = 0): Subscription {
    if (this.closed) return this;
    this.#dropPending();
    if (delay > 0) this.#timer = clock.startTimer(delay, (due) => this.#queue(due), state);
    else this.#queue(state);
    return this;
  }

  #queue(state: S | undefined): void {
    const run = (): void => {
      this.#pending = undefined;
      this.work(state as S);
    };
    const task = createCold(this.createBlank(), run, this.options);
    // `observeOn` relies on the order of its actions.
    task.setFlag(Flag.KeepsOrder);
    this.#timer = undefined;
    this.#pending = task;
    addWaiter(task, this);
    schedule(task, false);
  }

  settled(task: TaskRecord): void {
    const rescheduled = this.#timer !== undefined || (this.#pending ?? task) !== task;
    if (task.statusCode === Status.Faulted || !rescheduled) this.unsubscribe();
  }

  #dropPending(): void {
    const [timer, pending] = [this.#timer, this.#pending];
    this.#timer = this.#pending = undefined;
    timer?.cancel();
    if (pending === undefined) return;
    removeWaiter(pending, this);
    cancelWithReason(pending, undefined);
  }
}
