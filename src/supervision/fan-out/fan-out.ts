import {
  AggregateTaskError,
  cancelTask,
  clock,
  ManualTask,
  post,
  quote,
  shareDeadlines,
  TaskCanceledError,
  TaskTimeoutError,
  whenSettled,
  type Task,
  type TaskFunction,
  type Timer,
  type WaitDescription,
} from '../../core/index.js';
import { whenRoomIn, type AttemptPlan } from '../../schedulers/index.js';
import { DEFAULT_SHUTDOWN_MS } from '../plan.js';
import type { SupervisorNode } from '../tree/supervisor-node.js';
import type { RunningFanOut, SupervisorRun } from '../tree/supervisor-run.js';
import { gathered, gatherStatusOf, type GatherStatus } from './gather.js';
import { FanOutItem, type ItemOwner } from './item.js';
import type { FanOutPlan } from './options.js';

/** Runs a body on each item, and settles once its outcome is known and every body has ended. */
export class FanOut implements RunningFanOut, ItemOwner {
  readonly task: Task<unknown>;
  readonly node: SupervisorNode;
  readonly attemptPlan: AttemptPlan;
  private readonly result: ManualTask<unknown>;
  private readonly live = new Set<FanOutItem>();
  /** Each ended item's last task, by index. */
  private readonly outcomes: Task<unknown>[] = [];
  private readonly winners: unknown[] = [];
  private started = 0;
  private failures = 0;
  private status: GatherStatus | 'canceled' = 'undecided';
  /** The wait for room in the scheduler's queue, before the next item starts. */
  private room: Task<void> | undefined = undefined;
  private deadline: Timer | undefined = undefined;

  constructor(
    private readonly supervisor: SupervisorRun,
    private readonly items: readonly unknown[],
    readonly body: TaskFunction<unknown, unknown>,
    private readonly plan: FanOutPlan,
  ) {
    const { name, signal, timeoutMs, scheduler, maxRestarts } = plan;
    this.node = supervisor.node;
    this.result = new ManualTask(
      { name, signal, timeoutMs },
      {
        describe: () => this.describe(),
        cancelRequested: (reason) => this.cancel(reason),
        advance: () => this.advance(),
      },
    );
    this.task = this.result.task;
    const retry = { attempts: maxRestarts + 1, backoff: supervisor.plan.backoff || undefined };
    this.attemptPlan = {
      options: { scheduler },
      retry: maxRestarts > 0 ? retry : undefined,
      asyncContext: this.result.asyncContext,
    };
  }

  get needsResults(): boolean {
    return this.status === 'undecided';
  }

  start(): void {
    this.result.update(() => this.supervisor.fanOuts.add(this));
  }

  stop(): void {
    cancelTask(this.task, new TaskCanceledError('The supervisor has stopped.'));
    this.deadline = clock.startTimer(DEFAULT_SHUTDOWN_MS, () => this.abandon(), undefined);
  }

  itemEnded(item: FanOutItem, outcome: Task<unknown>): void {
    this.live.delete(item);
    this.outcomes[item.index] = outcome;
    if (outcome.isCompletedSuccessfully) this.winners.push(outcome.result);
    else this.failures++;
    if (outcome.isFaulted && this.status === 'met') {
      this.node.log.reportIfUnheard(outcome, outcome.error);
    }
    this.advance();
  }

  private advance(): void {
    const { items, plan } = this;
    if (this.needsResults) {
      this.status = this.result.isCancelRequested
        ? 'canceled'
        : gatherStatusOf(plan.gather, items.length, this.winners.length, this.failures);
      // Behind the bodies that are already queued, so that items that fail at once are all heard of.
      if (!this.needsResults && this.live.size > 0) post(FanOut.cancelRest, this);
    }
    while (this.needsResults && this.started < items.length) {
      if (this.live.size >= plan.concurrency || this.mustWaitForRoom()) return;
      this.startItem();
    }
    if (this.room !== undefined) cancelTask(this.room);
    if (this.live.size === 0 && this.supervisor.fanOuts.delete(this)) this.conclude();
  }

  // A bounded queue would refuse most of the items if they all came at once.
  private mustWaitForRoom(): boolean {
    if (this.room !== undefined) return true;
    const room = whenRoomIn(this.plan.scheduler);
    if (room === undefined || room.isCompletedSuccessfully) return false;
    this.room = room;
    whenSettled(room, {
      settled: () => {
        this.room = undefined;
        if (!this.needsResults) return this.advance();
        this.startItem();
        // A disposed scheduler cancels the wait. One refused item is enough to find that out.
        if (room.isCompletedSuccessfully) this.advance();
      },
    });
    return true;
  }

  private startItem(): void {
    const index = this.started++;
    const name = `${this.plan.name}[${index}]`;
    const item = new FanOutItem(this, name, index, this.items[index]);
    const { scheduler, signal } = this.plan;
    const options = shareDeadlines({ name, scheduler }, this.task, signal ? [signal] : []);
    const start = (): void => item.start(options);
    const { asyncContext } = this.result;
    this.live.add(item);
    if (asyncContext === undefined) start();
    else asyncContext.runInAsyncScope(start, undefined);
  }

  private static cancelRest(fanOut: FanOut): void {
    const reason = new TaskCanceledError('The fan-out no longer needs this item.');
    fanOut.result.update(() => fanOut.cancel(reason));
  }

  private cancel(reason: unknown): void {
    if (this.needsResults) this.status = 'canceled';
    if (this.room !== undefined) cancelTask(this.room);
    for (const item of this.live) item.cancel(reason);
  }

  private abandon(): void {
    for (const item of this.live) {
      const { name, step = this.task } = item;
      const error = new TaskTimeoutError(
        `Item ${quote(name)} was abandoned: it did not stop within ${DEFAULT_SHUTDOWN_MS} ms.`,
      );
      item.abandon();
      this.node.emit(name, { type: 'abandoned', error });
      this.node.log.reportIfUnheard(step, error);
    }
    this.live.clear();
    this.advance();
  }

  private conclude(): void {
    const { status, result, outcomes } = this;
    this.deadline?.cancel();
    if (status === 'met') result.resolve(gathered(this.plan.gather, outcomes, this.winners));
    else if (status === 'outOfReach' && outcomes.some((task) => task.isFaulted)) {
      const failures = outcomes.flatMap((task, index) =>
        task.isFaulted ? { item: this.items[index], error: task.error } : [],
      );
      const errors = failures.map(({ error }) => error);
      result.reject(new AggregateTaskError(errors, { failures }));
    } else {
      for (const task of outcomes.filter((each) => each.isFaulted)) {
        this.node.log.reportIfUnheard(task, task.error);
      }
      result.cancel();
    }
    this.supervisor.update();
  }

  private describe(): WaitDescription {
    const working = [...this.live].filter((item) => item.phase !== 'backOff');
    const tasks = working.flatMap((item) => item.step ?? []).concat(this.room ?? []);
    if (tasks.length === 0) return { text: 'the back-off before an item is restarted' };
    const { gather } = this.plan;
    const needsAll = !this.needsResults || gather === 'all' || gather === 'settled';
    return { text: 'its items', tasks, needsAll };
  }
}
