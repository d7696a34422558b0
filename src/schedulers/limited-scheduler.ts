/// <reference lib="esnext.disposable" preserve="true" />
import {
  atomically,
  cancelWithReason,
  check,
  checkOptions,
  executeCell,
  labelOf,
  requireCell,
  rules,
  type Task,
  TaskCanceledError,
  taskOf,
  TaskScheduler,
  TaskSchedulerError,
  waitOptionRules,
  type Cell,
  type OptionRules,
  type WaitOptions,
} from '../core/index.js';
import { Dispatcher, DISPOSED } from './dispatcher.js';
import { dispatchers } from './inspection.js';
import { weightOf } from './queue/task-queue.js';
import { checkRates, describeRate, rateRule, type Rate } from './rates/rate.js';

/** The limits of a `LimitedScheduler`. They all hold together. */
export interface LimitedSchedulerOptions {
  /** The most bodies that run at once. Default: no limit. */
  concurrency?: number | undefined;
  /** The most bodies with the same `key` that run at once. Default: no limit. */
  concurrencyPerKey?: number | undefined;
  /** How often bodies may start, as one rolling window or several. Default: no limit. */
  rate?: Rate | readonly Rate[] | undefined;
  /**
   * The most tasks that may wait; one more is faulted with `TaskSchedulerError`. A task that can
   * start at once does not count. Default: no limit.
   */
  maxQueued?: number | undefined;
}

const CALL = 'new LimitedScheduler';

function optionRules(): OptionRules<LimitedSchedulerOptions> {
  return {
    concurrency: rules.limit,
    concurrencyPerKey: rules.limit,
    rate: rateRule,
    maxQueued: rules.limitOrZero,
  };
}

/**
 * Runs tasks within limits on concurrency and rate: higher `priority` first, then in order of
 * arrival. A slot is held until the body's promise ends, even after a cancel or a time-out. A task
 * that is canceled in the queue leaves it and spends nothing.
 */
export class LimitedScheduler extends TaskScheduler implements Disposable, AsyncDisposable {
  readonly #dispatcher: Dispatcher;

  constructor(options?: LimitedSchedulerOptions) {
    super();
    const checked = checkOptions(CALL, options, optionRules());
    this.#dispatcher = new Dispatcher({
      concurrency: checked.concurrency ?? Infinity,
      concurrencyPerKey: checked.concurrencyPerKey ?? Infinity,
      maxQueued: checked.maxQueued ?? Infinity,
      rates: checkRates(CALL, checked.rate ?? []),
    });
    dispatchers.set(this, this.#dispatcher);
  }

  /** The most bodies that run at once. Lowering it stops none that is running. */
  get concurrency(): number {
    return this.#dispatcher.concurrency;
  }

  set concurrency(concurrency: number) {
    check('LimitedScheduler', 'concurrency', concurrency, rules.limit);
    this.#dispatcher.concurrency = concurrency;
    this.#dispatcher.wake();
  }

  /** The same as `concurrency`. */
  override get maximumConcurrency(): number {
    return this.concurrency;
  }

  /** How many tasks wait for a slot. */
  get queued(): number {
    return this.#dispatcher.queue.size;
  }

  /** How many tasks hold a slot. */
  get running(): number {
    return this.#dispatcher.slotsHeld;
  }

  /** Starts no more bodies until `resume`. Running ones go on, and tasks are still queued. */
  pause(): void {
    this.pauseFor(Infinity);
  }

  /** Starts no body for `ms`. It never shortens a pause that is already in force. */
  pauseFor(ms: number): void {
    check('LimitedScheduler.pauseFor', 'ms', ms, rules.durationMs);
    this.#dispatcher.pauseFor(ms);
  }

  /** Ends any pause, a timed one included. */
  resume(): void {
    this.#dispatcher.gate.resume();
    this.#dispatcher.wake();
  }

  /**
   * Succeeds once nothing is queued or running, and its `withRetry` tasks have settled. A cancel or
   * a time-out gives up only the wait.
   */
  whenIdle(options?: WaitOptions): Task<void> {
    const checked = checkOptions('LimitedScheduler.whenIdle', options, waitOptionRules);
    return this.#dispatcher.whenIdle(checked);
  }

  /**
   * Succeeds once the queue has room for a task. Callers are served in order, one for each free
   * place, so queue the task straight away. A cancel or a time-out gives up only the wait, and
   * `dispose` cancels it.
   */
  whenReady(options?: WaitOptions): Task<void> {
    const checked = checkOptions('LimitedScheduler.whenReady', options, waitOptionRules);
    return this.#dispatcher.whenReady(checked);
  }

  /** Cancels every task whose body has not begun, and retries between attempts. Running ones go on. */
  clear(): void {
    atomically(
      (reason) => this.#cancelQueued(reason),
      new TaskCanceledError('The scheduler was cleared.'),
    );
  }

  /** As `clear`. Nothing is retried after it, and later tasks fault with `TaskSchedulerError`. */
  dispose(): void {
    this.#dispatcher.disposed = true;
    atomically((reason) => {
      this.#dispatcher.watchers?.cancelRoomWaits(reason);
      this.#cancelQueued(reason);
    }, new TaskCanceledError(DISPOSED));
  }

  /** Calls `dispose`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** Calls `dispose`, and waits for the running bodies to end. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.dispose();
    await this.whenIdle();
  }

  /** The tasks whose bodies have not begun, in order of priority and arrival. */
  override scheduledTasks(): Task<unknown>[] {
    return this.#waitingCells().map((cell) => taskOf(cell));
  }

  protected override queueTask(task: Task<unknown>): void {
    const cell = requireCell('LimitedScheduler.queueTask', task);
    const dispatcher = this.#dispatcher;
    if (dispatcher.disposed) throw refusal(cell, 'it has been disposed.');
    const rate = dispatcher.gate.window?.outweighed(weightOf(cell));
    if (rate !== undefined) {
      throw refusal(
        cell,
        `its weight of ${weightOf(cell)} can never fit the rate of ${describeRate(rate)}. Lower the weight, or raise the limit.`,
      );
    }
    if (!dispatcher.tryAdd(cell)) {
      throw refusal(
        cell,
        `the queue is full (maxQueued is ${dispatcher.maxQueued}). Await scheduler.whenReady() first, or raise maxQueued.`,
      );
    }
    this.#dispatcher.watchers?.taskArrived();
  }

  protected override tryDequeue(task: Task<unknown>): boolean {
    this.#dispatcher.remove(requireCell('LimitedScheduler.tryDequeue', task));
    return true;
  }

  protected override tryExecuteInline(task: Task<unknown>): boolean {
    const cell = requireCell('LimitedScheduler.tryExecuteInline', task);
    return !this.#dispatcher.disposed && this.#dispatcher.tryStartNow(cell);
  }

  #waitingCells(): Cell[] {
    return this.#dispatcher.admitted.toArray().concat(this.#dispatcher.queue.toArray());
  }

  #cancelQueued(reason: unknown): void {
    for (const retrier of this.#dispatcher.retriers) {
      if (retrier.isBetweenAttempts) retrier.cancel(reason);
    }
    for (const cell of this.#waitingCells()) {
      cancelWithReason(cell, reason);
      if (cell.options.lazyCancellation !== true) continue;
      // It waits to be run before it takes the cancel, and now it never would be.
      this.#dispatcher.remove(cell);
      executeCell(cell);
    }
  }
}

function refusal(cell: Cell, why: string): TaskSchedulerError {
  return new TaskSchedulerError(`${labelOf(cell)} was refused by its scheduler: ${why}`);
}
