import {
  check,
  checkOptions,
  numberRule,
  TaskScheduler,
  waitOptionRules,
  type Task,
  type WaitOptions,
} from '../../core/index.js';
import { dispatchers, limitRules, toLimits, type Rate } from '../../schedulers/index.js';
import {
  checkConnectionOptions,
  connectionRules,
  type ConnectionOptions,
} from '../connection/options.js';
import { leaseRule } from '../../coordination/index.js';
import { nameRule } from './names.js';
import { SharedDispatcher } from './shared-dispatcher.js';

/** Where Redis is, and the limits of a `SharedScheduler`. They all hold together. */
export interface SharedSchedulerOptions extends ConnectionOptions {
  /** The most bodies that run at once, over all processes. Default: no limit. */
  concurrency?: number | undefined;
  /** The most bodies with the same `key` that run at once, over all processes. Default: no limit. */
  concurrencyPerKey?: number | undefined;
  /** How often bodies may start over all processes, as one rolling window or several. Default: no limit. */
  rate?: Rate | readonly Rate[] | undefined;
  /** As `rate`, for each `key`. A key that waits for its rate blocks no other. Default: no limit. */
  ratePerKey?: Rate | readonly Rate[] | undefined;
  /**
   * The most tasks that may wait in this process; one more is faulted with `TaskSchedulerError`. A
   * task that can start at once does not count, so a refusal may come only when Redis has answered.
   * Default: no limit.
   */
  maxQueued?: number | undefined;
  /**
   * How long a dead process keeps its slots. Running bodies are aborted if their process cannot
   * reach Redis for nine tenths of it. At least 100. Default: 10,000.
   */
  leaseMs?: number | undefined;
}

const CALL = 'new SharedScheduler';
const DEFAULT_LEASE_MS = 10_000;

/**
 * Runs tasks in this process, within limits that it shares through Redis with every scheduler of
 * the same name. It goes wherever a `LimitedScheduler` goes. A task that is canceled in the queue
 * leaves it and spends nothing, and a running body keeps its slot until its promise ends.
 *
 * @remarks
 * - A task's `key` is a number, or a string of up to 4,096 characters. `1` and `'1'` differ.
 * - `priority` orders the tasks of one process. Processes that compete get equal shares.
 * - Nothing starts while Redis is away. Past the time-outs, queued tasks fault with
 *   `RedisUnreachableError`. Later tasks try again.
 * - A body whose slot may have been given to another is aborted, and its task faults with
 *   `TaskSchedulerError`. A body that only spent a rate holds no slot, and is left to run.
 * - No task runs inline, since each start needs Redis's answer.
 * - It connects on first use, and does not keep a program alive while it is idle.
 *
 * @example
 * ```ts
 * import { Task } from 'taskloom';
 * import { SharedScheduler } from 'taskloom/redis';
 *
 * await using scheduler = new SharedScheduler('vendor-api', {
 *   connection: process.env.REDIS_URL ?? '',
 *   rate: { limit: 50, intervalMs: 1000 },
 * });
 * console.log(await Task.run(() => 'within the quota', { scheduler }));
 * ```
 */
export class SharedScheduler extends TaskScheduler implements Disposable, AsyncDisposable {
  readonly #dispatcher: SharedDispatcher;

  /** `name` is any text of 1 to 4,096 characters. Schedulers with one name and Redis share limits. */
  constructor(name: string, options: SharedSchedulerOptions) {
    super();
    check(CALL, 'name', name, nameRule);
    const rules = { ...connectionRules, ...limitRules(), leaseMs: leaseRule };
    const checked = checkConnectionOptions(CALL, options, rules);
    const { endpoint, leaseMs = DEFAULT_LEASE_MS } = checked;
    this.#dispatcher = new SharedDispatcher({
      ...toLimits(CALL, checked),
      name,
      endpoint,
      leaseMs,
    });
    dispatchers.set(this, this.#dispatcher);
  }

  /** The `concurrency` that it was given. */
  override get maximumConcurrency(): number {
    return this.#dispatcher.concurrency;
  }

  /** How many tasks of this process wait to start. */
  get queued(): number {
    return this.#dispatcher.queue.size;
  }

  /** How many bodies run in this process. */
  get running(): number {
    return this.#dispatcher.slotsHeld;
  }

  /**
   * Starts no body for `ms`, in any process. It holds here at once, and elsewhere once Redis has
   * heard of it. It never shortens a pause that is in force, and nothing ends a pause early.
   */
  pauseFor(ms: number): void {
    const rule = numberRule(
      'a finite number of milliseconds, 0 or more',
      (n) => n >= 0 && n < Infinity,
    );
    check('SharedScheduler.pauseFor', 'ms', ms, rule);
    this.#dispatcher.pauseFor(ms);
  }

  /**
   * Succeeds once this process has nothing queued, running or still to be retried. A cancel or a
   * time-out gives up only the wait.
   */
  whenIdle(options?: WaitOptions): Task<void> {
    const checked = checkOptions('SharedScheduler.whenIdle', options, waitOptionRules);
    return this.#dispatcher.whenIdle(checked);
  }

  /**
   * Succeeds once this process's queue has room for a task, so queue it straight away. With
   * `maxQueued: 0`, that one task may still have to wait for other processes. A cancel or a time-out
   * gives up only the wait, and `dispose` cancels it.
   */
  whenReady(options?: WaitOptions): Task<void> {
    const checked = checkOptions('SharedScheduler.whenReady', options, waitOptionRules);
    return this.#dispatcher.whenReady(checked);
  }

  /** Cancels this process's queued tasks, and its retries between attempts. Running bodies go on. */
  clear(): void {
    this.#dispatcher.clear();
  }

  /**
   * As `clear`. Nothing is retried after it, and later tasks fault with `TaskSchedulerError`. It
   * disconnects once the running bodies have ended and their slots are given back.
   */
  dispose(): void {
    this.#dispatcher.dispose();
  }

  /** Calls `dispose`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** Calls `dispose`, and waits until it has disconnected. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.dispose();
    await this.whenIdle();
    await this.#dispatcher.whenClosed;
  }

  /** The tasks of this process whose bodies have not begun, in order of priority and arrival. */
  override scheduledTasks(): Task<unknown>[] {
    return this.#dispatcher.waitingTasks();
  }

  /** Queues the task, unless it can never run here or the queue is full. */
  protected override queueTask(task: Task<unknown>): void {
    this.#dispatcher.add(task);
  }

  /** Takes a canceled task out of the queue. */
  protected override tryDequeue(task: Task<unknown>): boolean {
    this.#dispatcher.remove(task);
    return true;
  }
}
