import {
  captureAsyncContext,
  clock,
  onBehalfOf,
  quote,
  TaskCanceledError,
  type AsyncContext,
  type Task,
  type TaskDriver,
  type Timer,
} from '../../core/index.js';
import { Life, type Exit, type LifeBody, type LifeWatcher } from '../children/life.js';
import { Mailbox } from '../messages/mailbox.js';
import type { RestartMode } from '../options.js';
import type { ChildPlan } from '../plan.js';
import type { Address } from './branch.js';

/** A child as it is now. */
export interface ChildInfo {
  readonly name: string;
  readonly kind: 'task' | 'actor' | 'logic' | 'supervisor';
  /** `waiting` is for its first start, and `restarting` for a later one. */
  readonly status: 'waiting' | 'starting' | 'running' | 'stopping' | 'restarting' | 'stopped';
  readonly restart: RestartMode;
  /** How often it has been started again, since its own supervisor last was. */
  readonly restarts: number;
  /** What it last crashed with, if it has. */
  readonly lastError: unknown;
}

export interface ChildWatcher {
  readonly completion: { readonly task: Task<unknown> };
  childStarted(child: Child): void;
  childEnded(child: Child, life: Life, exit: Exit): void;
}

/** One child of one supervisor, through all its lives. */
export class Child implements LifeWatcher {
  life: Life | undefined = undefined;
  /** It is to be started, once it has stopped and its turn has come. */
  isDue = true;
  /** Its present life is to end, once its turn has come. */
  mustStop = false;
  /** It is to be dropped, once it has stopped. */
  isLeaving = false;
  /** Its own supervisor may be restarted, so its messages are kept when it is dropped. */
  mayReturn = false;
  hasEverStarted = false;
  lastError: unknown = undefined;
  /** The task of the `add` that brought it. */
  arrival: TaskDriver<unknown> | undefined = undefined;
  /** Told when it has been dropped. */
  departure: TaskDriver<void> | undefined = undefined;
  private lives = 0;
  private failures = 0;
  private startedAt = Infinity;
  private backoff: Timer | undefined = undefined;
  /** That of whoever listed the child, not of whatever made it restart. */
  private readonly asyncContext: AsyncContext;

  constructor(
    readonly plan: ChildPlan,
    readonly address: Address,
    private readonly body: LifeBody,
    private readonly watcher: ChildWatcher,
  ) {
    this.asyncContext = onBehalfOf(watcher.completion.task, captureAsyncContext);
  }

  get isStarting(): boolean {
    return this.life?.hasStarted === false;
  }

  get restarts(): number {
    return Math.max(this.lives - 1, 0);
  }

  info(): ChildInfo {
    const { name, kind, restart } = this.plan;
    const { restarts, lastError } = this;
    return { name, kind, status: this.status(), restart, restarts, lastError };
  }

  /** Counts a failure, and gives the number in a row. A run of `healthyMs` begins a new row. */
  countFailure(healthyMs: number): number {
    if (clock.elapsed() - this.startedAt > healthyMs) this.failures = 0;
    return ++this.failures;
  }

  /** Replaces the timer that holds back its next start. */
  setBackoff(timer: Timer | undefined): void {
    this.backoff?.cancel();
    this.backoff = timer;
  }

  markForRestart(): void {
    this.isDue = true;
    this.mustStop = this.life !== undefined;
    this.setBackoff(undefined);
    this.address.target?.open();
  }

  markForLeaving(mayReturn: boolean): void {
    this.mayReturn = mayReturn && (this.mayReturn || !this.isLeaving);
    this.isLeaving = true;
    this.isDue = false;
    this.mustStop = this.life !== undefined;
    this.setBackoff(undefined);
  }

  startIfReady(): void {
    if (!this.isDue || this.life !== undefined || this.backoff !== undefined) return;
    this.isDue = false;
    this.lives++;
    this.startedAt = Infinity;
    const create = (): Life => new Life(this.plan, this.body, this);
    this.setLife(this.asyncContext.runInAsyncScope(create, undefined));
  }

  stop(): void {
    const { life, address, plan } = this;
    if (life === undefined || life.wasAskedToStop) return;
    if (this.isLeaving && !this.mayReturn) address.target?.beginClosing();
    life.stop(new TaskCanceledError(`Child ${quote(plan.name)} was stopped by its supervisor.`));
  }

  lifeStarted(): void {
    this.hasEverStarted = true;
    this.startedAt = clock.elapsed();
    this.watcher.childStarted(this);
  }

  lifeEnded(life: Life, exit: Exit): void {
    this.setLife(undefined);
    this.mustStop = false;
    this.watcher.childEnded(this, life, exit);
  }

  private setLife(life: Life | undefined): void {
    this.life = life;
    if (this.address.target instanceof Mailbox) this.address.target.owner = life?.task;
  }

  private status(): ChildInfo['status'] {
    const { life } = this;
    if (life?.wasAskedToStop) return 'stopping';
    if (life !== undefined) return life.hasStarted ? 'running' : 'starting';
    if (!this.isDue) return 'stopped';
    return this.lives === 0 ? 'waiting' : 'restarting';
  }
}
