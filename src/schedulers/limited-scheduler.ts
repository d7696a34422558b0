import {
  check,
  checkOptions,
  rules,
  TaskScheduler,
  waitOptionRules,
  type Task,
  type WaitOptions,
} from '../core/index.js';
import { limitRules, toLimits } from './dispatch/limits.js';
import { LocalDispatcher } from './dispatch/local-dispatcher.js';
import { dispatchers } from './dispatch/registry.js';
import { checkRates, type Rate } from './rates/rate.js';

/** The limits of a `LimitedScheduler`. They all hold together. */
export interface LimitedSchedulerOptions {
  /** The most bodies that run at once. Default: no limit. */
  concurrency?: number | undefined;
  /** The most bodies with the same `key` that run at once. Default: no limit. */
  concurrencyPerKey?: number | undefined;
  /** How often bodies may start, as one rolling window or several. Default: no limit. */
  rate?: Rate | readonly Rate[] | undefined;
  /**
   * How often bodies with the same `key` may start. A key that waits for its rate blocks no other,
   * and a task with no key is not limited by it. Default: no limit.
   */
  ratePerKey?: Rate | readonly Rate[] | undefined;
  /**
   * Whether keys of equal priority take turns, so that a key with one task does not wait behind
   * another's thousand. Tasks with no key share one turn. Default: false, which is order of arrival.
   */
  fairByKey?: boolean | undefined;
  /**
   * The most tasks that may wait; one more is faulted with `TaskSchedulerError`. A task that can
   * start at once does not count: it is given its slot early. It may be 0. Default: no limit.
   */
  maxQueued?: number | undefined;
}

const CALL = 'new LimitedScheduler';

/**
 * Runs tasks within limits on concurrency and rate: higher `priority` first, then in order of
 * arrival. A slot is held until the body's promise ends, even after a cancel or a time-out. A task
 * that is canceled in the queue leaves it and spends nothing.
 *
 * @remarks
 * - Children and clean-ups that outlast a body hold no slot.
 * - A start is timed at the body's first `await`, or its return. So a rate holds for whatever the
 *   body does up to then, and long synchronous work there lengthens the window by as much.
 * - A task with `lazyCancellation` stays in the queue after a cancel, and spends nothing at its turn.
 * - A task with `preferFairness` keeps its place, but does not start until pending I/O has run.
 * - A task that asks to run inline, by `runSynchronously` or `executeSynchronously`, does so only if
 *   every limit allows it and no queued task is due first. Otherwise it is queued.
 * - Queueing and starting a task with no priority or key takes constant time. Any other task, and a
 *   cancel, takes logarithmic time. A rate keeps two numbers for each start in its window.
 * - An idle scheduler does not keep a program alive.
 * - It remembers times from the clock that it ran under, so make it inside `withVirtualTime` to
 *   test it.
 *
 * @example
 * ```ts
 * import { LimitedScheduler, Task } from 'taskloom';
 *
 * using scheduler = new LimitedScheduler({ concurrency: 2, rate: { limit: 10, intervalMs: 100 } });
 * const squares = [1, 2, 3].map((n) => Task.run(() => n * n, { scheduler }));
 * console.log(await Task.whenAll(squares));
 * ```
 */
export class LimitedScheduler extends TaskScheduler implements Disposable, AsyncDisposable {
  readonly #dispatcher: LocalDispatcher;
  #rate: Rate | readonly Rate[] | undefined;

  /** With no options, it has no limits and only orders tasks by `priority`. */
  constructor(options?: LimitedSchedulerOptions) {
    super();
    const checked = checkOptions(CALL, options, { ...limitRules(), fairByKey: rules.boolean });
    const limits = toLimits(CALL, checked);
    this.#dispatcher = new LocalDispatcher(limits, checked.fairByKey ?? false);
    this.#rate = inShapeOf(checked.rate, limits.rates);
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

  /**
   * How often bodies may start, or `undefined` for no limit. The starts that the old rate still
   * counts are counted by the new one. A queued task that outweighs the new rate is refused.
   */
  get rate(): Rate | readonly Rate[] | undefined {
    return this.#rate;
  }

  set rate(rate: Rate | readonly Rate[] | undefined) {
    const rates = rate === undefined ? [] : checkRates('LimitedScheduler', rate);
    this.#rate = inShapeOf(rate, rates);
    this.#dispatcher.setRates(rates);
  }

  /** The same as `concurrency`. */
  override get maximumConcurrency(): number {
    return this.concurrency;
  }

  /** How many tasks wait for a slot. */
  get queued(): number {
    return this.#dispatcher.queue.size;
  }

  /** How many tasks hold a slot. With `maxQueued`, that includes those given a slot early. */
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
   * place, and a place that is unused on the next turn of the event loop is offered again. So queue
   * the task straight away. A cancel or a time-out gives up only the wait, and `dispose` cancels it.
   *
   * With `maxQueued: 0`, room means that a task of weight 1 with no key could start. A heavier one,
   * or one whose key is busy, can still be refused.
   */
  whenReady(options?: WaitOptions): Task<void> {
    const checked = checkOptions('LimitedScheduler.whenReady', options, waitOptionRules);
    return this.#dispatcher.whenReady(checked);
  }

  /**
   * Cancels every task whose body has not begun, and retries that are between attempts. Running
   * bodies go on, and can still be retried.
   */
  clear(): void {
    this.#dispatcher.clear();
  }

  /** As `clear`. Nothing is retried after it, and later tasks fault with `TaskSchedulerError`. */
  dispose(): void {
    this.#dispatcher.dispose();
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
    return this.#dispatcher.waitingTasks();
  }

  /** Queues the task, unless the queue is full, it outweighs a rate, or this has been disposed. */
  protected override queueTask(task: Task<unknown>): void {
    this.#dispatcher.add(task);
  }

  /** Takes a canceled task out of the queue. */
  protected override tryDequeue(task: Task<unknown>): boolean {
    this.#dispatcher.remove(task);
    return true;
  }

  /** Runs the task at once, if every limit allows it and no queued task is due first. */
  protected override tryExecuteInline(task: Task<unknown>): boolean {
    return this.#dispatcher.tryStartNow(task);
  }
}

/** A frozen copy of checked rates, as one or as a list, whichever the user gave. */
function inShapeOf(
  given: Rate | readonly Rate[] | undefined,
  rates: readonly Rate[],
): Rate | readonly Rate[] | undefined {
  const copies = rates.map((rate) => Object.freeze({ ...rate }));
  return Array.isArray(given) ? Object.freeze(copies) : copies[0];
}
