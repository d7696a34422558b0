import {
  AggregateTaskError,
  cancelTask,
  createCall,
  removeWaiter,
  startTask,
  Task,
  whenSettled,
  type AsyncContext,
  type TaskContext,
  type TaskOptions,
  type WaitDescription,
  type Waiter,
} from '../../core/index.js';
import type { Dispatcher, Retrier } from '../dispatch/dispatcher.js';
import { dispatchers } from '../dispatch/registry.js';
import { decideRetry, type RetryDecision, type RetryPolicy } from './retry-policy.js';

/** What many loops share, such as the items of one stage. All of it has been checked. */
export interface AttemptPlan {
  /** For each attempt, unless `start` is given others with the same scheduler. */
  readonly options: TaskOptions;
  /** Without one, there is a single attempt. */
  readonly retry: RetryPolicy | undefined;
  /** Where the policy's functions are called, and retries are made. */
  readonly asyncContext: Pick<AsyncContext, 'runInAsyncScope'> | undefined;
}

/**
 * - `new`: `start` has not been called.
 * - `queued`, `running`: an attempt exists, and its body has not, or has, been called.
 * - `backOff`: between attempts, waiting for time.
 * - `due`: the back-off is over, and `start` has not been called again.
 * - `room`: waiting for room in the scheduler's bounded queue.
 */
export type AttemptPhase = 'new' | 'queued' | 'running' | 'backOff' | 'due' | 'room' | 'ended';

/**
 * Runs one piece of work as a task, and again after each fault that its policy retries. A subclass
 * gives the body and hears the outcome. Work that succeeds at once costs one task and nothing else.
 *
 * On a scheduler with limits, a back-off holds no slot, a retry waits for room in the queue,
 * `whenIdle` waits for the loop, and `clear` and `dispose` cancel it between attempts.
 */
export abstract class AttemptLoop implements Waiter, Retrier {
  phase: AttemptPhase = 'new';
  /** How many attempts have been made. */
  attempts = 0;
  /** The task that the loop waits for now: an attempt, a back-off, or a wait for room. */
  step: Task<unknown> | undefined = undefined;
  private options: TaskOptions;
  /** Kept for the next step, in case it came as the last one was ending. */
  private cancelRequest: { readonly reason: unknown } | undefined = undefined;

  constructor(private readonly plan: AttemptPlan) {
    this.options = plan.options;
  }

  get isBetweenAttempts(): boolean {
    return this.phase === 'backOff' || this.phase === 'due' || this.phase === 'room';
  }

  /** Makes the first attempt, in the caller's async context, or a retry that is due. */
  start(options: TaskOptions = this.options): void {
    this.options = options;
    if (this.phase === 'new') {
      this.dispatcher?.retriers.add(this);
      this.startAttempt();
    } else if (this.phase === 'due') this.inContext(this.awaitRoom, undefined);
  }

  /** Reaches the attempt, or ends a wait between attempts at once. Nothing is retried after it. */
  cancel(reason: unknown): void {
    if (this.phase === 'ended' || this.cancelRequest !== undefined) return;
    this.cancelRequest = { reason };
    if (this.step !== undefined) cancelTask(this.step, reason);
    else if (this.phase === 'due') this.end(Task.fromCanceled(reason));
  }

  /** Stops waiting, without calling `ended`. A later fault goes to the unobserved-fault report. */
  abandon(): void {
    if (this.step !== undefined) removeWaiter(this.step, this);
    this.leave();
  }

  settled(step: Task<unknown>): void {
    const { phase } = this;
    this.step = undefined;
    if (phase === 'queued' || phase === 'running') {
      this.attemptEnded?.(step, phase === 'running');
      // An attempt that faults in the queue was refused by its scheduler, and is not retried.
      const mayRetry = phase === 'running' && this.plan.retry !== undefined;
      if (mayRetry && step.isFaulted) this.inContext(this.considerRetry, step);
      else this.end(step);
    } else if (!step.isCompletedSuccessfully) this.end(step);
    else this.inContext(phase === 'room' ? this.startAttempt : this.becomeDue, undefined);
  }

  /** The attempt's body. */
  protected abstract call(context: TaskContext): unknown;

  /**
   * Called once, with the task whose outcome is the loop's: the last attempt, a canceled wait, or
   * one that holds what the policy threw. The subclass must observe its fault.
   */
  protected abstract ended(outcome: Task<unknown>): void;

  /** An attempt has settled, and `began` says whether its body was called. */
  protected attemptEnded?(attempt: Task<unknown>, began: boolean): void;

  /** An error asked everyone to hold off. The scheduler has been paused already. */
  protected pauseAsked?(ms: number): void;

  /** Return false to give up although the policy would go on. */
  protected canRetry?(): boolean;

  /** Another attempt will follow after `delayMs`. */
  protected retrying?(delayMs: number): void;

  /** The back-off is over. Override it to call `start` later; a cancel can end the loop first. */
  protected retryDue(): void {
    this.start();
  }

  protected get isCancelRequested(): boolean {
    return this.cancelRequest !== undefined;
  }

  /** What the loop waits for, after a back-off of `delayMs`. */
  protected describeStep(delayMs: number): WaitDescription {
    const most = this.plan.retry?.attempts ?? Infinity;
    const number = this.attempts + Number(this.isBetweenAttempts);
    const attempt = `attempt ${number}${most < Infinity ? ` of ${most}` : ''}`;
    const tasks = this.step === undefined ? [] : [this.step];
    if (this.phase === 'backOff') {
      return { text: `its back-off of ${Math.ceil(delayMs)} ms before ${attempt}`, tasks };
    }
    const what = this.phase === 'room' ? "room in its scheduler's queue for" : 'its';
    return { text: `${what} ${attempt}`, tasks };
  }

  /** Only a loop that can retry needs its scheduler to know of it. */
  private get dispatcher(): Dispatcher | undefined {
    const { retry, options } = this.plan;
    return retry && options.scheduler && dispatchers.get(options.scheduler);
  }

  private static runBody(loop: AttemptLoop, context: TaskContext): unknown {
    loop.phase = 'running';
    return loop.call(context);
  }

  private startAttempt(): void {
    const attempt = createCall(AttemptLoop.runBody, this, this.options);
    this.attempts++;
    this.waitOn('queued', attempt);
    startTask(attempt, false);
  }

  // Unless children or clean-ups outlast the body, this runs before the attempt's slot is given
  // back, so no other task slips in ahead of a pause.
  private considerRetry(failed: Task<unknown>): void {
    if (this.isCancelRequested) return this.end(failed);
    const error = failed.error;
    let decision: RetryDecision;
    try {
      decision = decideRetry(this.plan.retry as RetryPolicy, this.attempts, error, Math.random());
    } catch (thrown) {
      const both = thrown === error ? error : new AggregateTaskError([error, thrown]);
      return this.end(Task.fromError(both));
    }
    const { delayMs, pauseMs } = decision;
    const { dispatcher } = this;
    if (pauseMs > 0) {
      dispatcher?.pauseFor(pauseMs);
      this.pauseAsked?.(pauseMs);
    }
    if (delayMs === undefined || dispatcher?.disposed || this.canRetry?.() === false) {
      return this.end(failed);
    }
    this.retrying?.(delayMs);
    if (delayMs === 0) return this.becomeDue();
    const { scheduler } = this.options;
    this.waitOn('backOff', Task.delay(delayMs, { scheduler }));
  }

  private becomeDue(): void {
    const { cancelRequest } = this;
    this.phase = 'due';
    if (cancelRequest === undefined) this.retryDue();
    else this.end(Task.fromCanceled(cancelRequest.reason));
  }

  // Producers keep a bounded queue full, and work that was once accepted should not be shed for that.
  private awaitRoom(): void {
    const { dispatcher } = this;
    if (dispatcher === undefined) this.startAttempt();
    else this.waitOn('room', dispatcher.whenReady({}));
  }

  private waitOn(phase: AttemptPhase, step: Task<unknown>): void {
    this.phase = phase;
    this.step = step;
    if (this.cancelRequest !== undefined) cancelTask(step, this.cancelRequest.reason);
    whenSettled(step, this);
  }

  private inContext<A>(method: (this: AttemptLoop, argument: A) => void, argument: A): void {
    const { asyncContext } = this.plan;
    if (asyncContext === undefined) method.call(this, argument);
    else asyncContext.runInAsyncScope(method, this, argument);
  }

  private end(outcome: Task<unknown>): void {
    this.phase = 'ended';
    this.ended(outcome);
    this.leave();
  }

  private leave(): void {
    this.phase = 'ended';
    this.dispatcher?.retrierEnded(this);
  }
}
