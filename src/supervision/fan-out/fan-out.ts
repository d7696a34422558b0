import {
  AggregateTaskError,
  atomically,
  clock,
  post,
  quote,
  TaskCanceledError,
  TaskTimeoutError,
  type AsyncContext,
  type Task,
  type TaskFunction,
  type Timer,
  type WaitDescription,
} from '../../core/index.js';
import { Pending } from '../pending.js';
import { DEFAULT_SHUTDOWN_MS } from '../plan.js';
import type { Branch } from '../tree/branch.js';
import { restartDelayMs } from '../tree/decide.js';
import type { Job, Supervision } from '../tree/supervision.js';
import { gathered, judge, type Verdict } from './gather.js';
import { Item, type ItemOwner } from './item.js';
import type { FanOutPlan } from './options.js';

/** Runs a body on each item, and settles once its verdict is in and every body has ended. */
export class FanOut implements Job, ItemOwner {
  readonly task: Task<unknown>;
  readonly branch: Branch;
  readonly asyncContext: AsyncContext | undefined;
  private readonly pending: Pending<unknown>;
  private readonly live = new Set<Item>();
  private readonly outcomes: Task<unknown>[] = [];
  private readonly winners: unknown[] = [];
  private readonly faulted: Item[] = [];
  private started = 0;
  private failures = 0;
  private verdict: Verdict | 'canceled' = 'undecided';
  private deadline: Timer | undefined = undefined;

  constructor(
    private readonly supervision: Supervision,
    private readonly items: readonly unknown[],
    readonly body: TaskFunction<unknown, unknown>,
    private readonly plan: FanOutPlan,
  ) {
    const { name, signal, timeoutMs } = plan;
    this.branch = supervision.branch;
    this.pending = new Pending(
      { name, signal, timeoutMs },
      () => this.describe(),
      (reason) => this.cancel(reason),
    );
    this.task = this.pending.task;
    this.asyncContext = this.pending.asyncContext;
  }

  start(): void {
    this.supervision.jobs.add(this);
    this.advance();
  }

  stop(): void {
    this.task.cancel(new TaskCanceledError('The supervisor has stopped.'));
    const abandon = (): void => atomically(() => this.abandon(), undefined);
    this.deadline = clock.startTimer(DEFAULT_SHUTDOWN_MS, abandon, undefined);
  }

  restartDelayMs(faults: number): number | undefined {
    if (this.verdict !== 'undecided' || faults > this.plan.maxRestarts) return undefined;
    return restartDelayMs(this.supervision.plan, faults, Math.random());
  }

  itemEnded(item: Item): void {
    const { task, hasFailed } = item;
    this.live.delete(item);
    this.outcomes[item.index] = task;
    if (task.isCompletedSuccessfully) this.winners.push(task.result);
    else this.failures++;
    if (hasFailed && this.verdict === 'met') this.branch.log.reportIfUnheard(task, task.error);
    else if (hasFailed) this.faulted.push(item);
    this.advance();
  }

  private advance(): void {
    const { items, plan } = this;
    if (this.verdict === 'undecided') {
      this.verdict = this.pending.isCancelRequested
        ? 'canceled'
        : judge(plan.gather, items.length, this.winners.length, this.failures);
      // Behind the bodies that are already queued, so that items that fail at once are all heard of.
      if (this.verdict !== 'undecided' && this.live.size > 0) post(FanOut.cancelRest, this);
    }
    while (this.verdict === 'undecided' && this.started < items.length) {
      if (this.live.size >= plan.concurrency) return;
      const index = this.started++;
      const item = new Item(this, `${plan.name}[${index}]`, index, items[index]);
      this.live.add(item);
      item.attempt();
    }
    if (this.live.size === 0 && this.supervision.jobs.delete(this)) this.conclude();
  }

  private static cancelRest(fanOut: FanOut): void {
    const reason = new TaskCanceledError('The fan-out no longer needs this item.');
    atomically(() => fanOut.cancel(reason), undefined);
  }

  private cancel(reason: unknown): void {
    if (this.verdict === 'undecided') this.verdict = 'canceled';
    for (const item of this.live) item.cancel(reason);
  }

  private abandon(): void {
    for (const item of this.live) {
      const { name, task } = item;
      const error = new TaskTimeoutError(
        `Item ${quote(name)} was abandoned: it did not stop within ${DEFAULT_SHUTDOWN_MS} ms.`,
      );
      item.abandon();
      this.branch.emit(name, { type: 'abandoned', error });
      this.branch.log.reportIfUnheard(task, error);
    }
    this.live.clear();
    this.advance();
  }

  private conclude(): void {
    const { verdict, pending } = this;
    const faulted = this.faulted.sort((a, b) => a.index - b.index);
    this.deadline?.cancel();
    if (verdict === 'met') pending.resolve(gathered(this.plan.gather, this.outcomes, this.winners));
    else if (verdict === 'outOfReach' && faulted.length > 0) {
      const failures = faulted.map(({ value, task }) => ({ item: value, error: task.error }));
      pending.reject(
        new AggregateTaskError(
          failures.map(({ error }) => error),
          { failures },
        ),
      );
    } else {
      for (const { task } of faulted) this.branch.log.reportIfUnheard(task, task.error);
      pending.cancel();
    }
    this.supervision.advance();
  }

  private describe(): WaitDescription {
    const tasks = [...this.live].map((item) => item.task).filter((task) => !task.isCompleted);
    if (tasks.length === 0) return { text: 'the back-off before an item is restarted' };
    const { gather } = this.plan;
    const needsAll = this.verdict !== 'undecided' || gather === 'all' || gather === 'settled';
    return { text: 'its items', tasks, needsAll };
  }
}
