import {
  atomically,
  clock,
  createCall,
  removeWaiter,
  startCell,
  taskOf,
  whenSettled,
  type AsyncContext,
  type Cell,
  type Task,
  type TaskFunction,
  type Timer,
  type Waiter,
} from '../../core/index.js';
import type { Branch } from '../tree/branch.js';

/** What the items of one fan-out share. */
export interface ItemOwner {
  readonly body: TaskFunction<unknown, unknown>;
  readonly branch: Branch;
  readonly asyncContext: AsyncContext | undefined;
  /** How long to wait after this many faults, or `undefined` if there is to be no restart. */
  restartDelayMs(faults: number): number | undefined;
  itemEnded(item: Item): void;
}

/** One item of a fan-out, through all its attempts. */
export class Item implements Waiter {
  private cell!: Cell;
  private faults = 0;
  private backoff: Timer | undefined = undefined;
  private isCanceled = false;

  constructor(
    private readonly owner: ItemOwner,
    readonly name: string,
    readonly index: number,
    readonly value: unknown,
  ) {}

  /** The latest attempt. */
  get task(): Task<unknown> {
    return taskOf(this.cell);
  }

  /** True if its last word is a fault. One that was granted a restart has been dealt with. */
  get hasFailed(): boolean {
    return this.backoff === undefined && this.task.isFaulted;
  }

  attempt(): void {
    const { body, asyncContext } = this.owner;
    const create = (): Cell => createCall(body, this.value, { name: this.name });
    this.backoff = undefined;
    this.cell = asyncContext?.runInAsyncScope(create, undefined) ?? create();
    whenSettled(this.cell, this);
    startCell(this.cell, false);
  }

  cancel(reason: unknown): void {
    if (this.isCanceled) return;
    this.isCanceled = true;
    if (this.backoff === undefined) return this.task.cancel(reason);
    this.backoff.cancel();
    this.owner.itemEnded(this);
  }

  /** Stops waiting for it. A later fault is left for the unobserved-fault report. */
  abandon(): void {
    removeWaiter(this.cell, this);
  }

  settled(): void {
    const { owner, task, name } = this;
    if (!task.isFaulted) return owner.itemEnded(this);
    owner.branch.emit(name, { type: 'crashed', error: task.error });
    const delayMs = this.isCanceled ? undefined : owner.restartDelayMs(++this.faults);
    if (delayMs === undefined) return owner.itemEnded(this);
    owner.branch.emit(name, { type: 'restarting', delayMs });
    if (delayMs === 0) return this.attempt();
    this.backoff = clock.startTimer(
      delayMs,
      (step) => atomically(step, 0),
      () => this.attempt(),
    );
  }
}
