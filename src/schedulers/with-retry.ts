import {
  AggregateTaskError,
  cancelWithReason,
  captureAsyncContext,
  checkBody,
  checkOptions,
  createCall,
  errorOf,
  onBehalfOf,
  requireCell,
  startCell,
  Status,
  Task,
  TaskDriver,
  taskOf,
  taskOptionRules,
  whenSettled,
  type Cell,
  type OptionRules,
  type TaskBody,
  type TaskContext,
  type TaskOptions,
  type Wait,
  type WaitDescription,
  type Waiter,
} from '../core/index.js';
import type { Dispatcher, Retrier } from './dispatcher.js';
import { dispatchers } from './inspection.js';
import { LimitedScheduler } from './limited-scheduler.js';
import {
  checkRetryPolicy,
  decideRetry,
  retryPolicyRules,
  type RetryDecision,
  type RetryPolicy,
} from './retry-policy.js';

/** Options for `withRetry`. `timeoutMs` and those about scheduling apply to each attempt. */
export interface RetryOptions extends RetryPolicy, TaskOptions {}

const CALL = 'withRetry';
const optionRules = /* @__PURE__ */ ((): OptionRules<RetryOptions> => ({
  ...retryPolicyRules,
  ...taskOptionRules,
}))();

/** A retry waits for one task at a time. An attempt is `queued` until its body begins. */
type Phase = 'queued' | 'running' | 'backOff' | 'room';

class Retry<T, P> implements Wait, Waiter, Retrier {
  private readonly asyncContext = captureAsyncContext();
  private attempt = 0;
  private delayMs = 0;
  private phase: Phase = 'queued';
  private step: Cell | undefined = undefined;
  /** Kept for the next step, in case it came as the last one was ending. */
  private cancel: { readonly reason: unknown } | undefined = undefined;

  constructor(
    private readonly driver: TaskDriver<T, P>,
    private readonly body: TaskBody<T, P>,
    private readonly policy: RetryPolicy,
    private readonly each: TaskOptions,
    private readonly dispatcher: Dispatcher | undefined,
  ) {}

  get task(): Task<unknown> {
    return this.driver.task;
  }

  get isBetweenAttempts(): boolean {
    return this.phase === 'backOff' || this.phase === 'room';
  }

  startAttempt(): void {
    const cell = createCall(Retry.runBody<T, P>, this, this.each);
    this.attempt++;
    this.waitOn('queued', cell);
    startCell(cell, false);
  }

  settled(step: Cell): void {
    this.asyncContext.runInAsyncScope(this.advance, this, step);
  }

  cancelRequested(reason: unknown): void {
    this.cancel = { reason };
    if (this.step !== undefined) cancelWithReason(this.step, reason);
  }

  detach(): void {
    this.step = undefined;
    this.dispatcher?.retrierEnded(this);
  }

  describe(): WaitDescription {
    const { attempts } = this.policy;
    const nth = (n: number): string =>
      `attempt ${n}${attempts < Infinity ? ` of ${attempts}` : ''}`;
    const texts: Record<Phase, string> = {
      queued: `its ${nth(this.attempt)}`,
      running: `its ${nth(this.attempt)}`,
      backOff: `its back-off of ${Math.ceil(this.delayMs)} ms before ${nth(this.attempt + 1)}`,
      room: `room in its scheduler's queue for ${nth(this.attempt + 1)}`,
    };
    return { text: texts[this.phase], tasks: this.step ? [taskOf(this.step)] : [] };
  }

  private static runBody<T, P>(retry: Retry<T, P>, context: TaskContext): T | PromiseLike<T> {
    const { driver, body } = retry;
    retry.phase = 'running';
    driver.markRunning();
    context.task.progress$.subscribe((progress) => driver.report(progress as P));
    return body(context);
  }

  private advance(step: Cell): void {
    const { phase, driver } = this;
    if (phase === 'running' && step.status === Status.Faulted && !driver.isCancelRequested) {
      this.considerRetry(step);
    } else if (phase === 'backOff' && step.status === Status.RanToCompletion) this.awaitRoom();
    else if (phase === 'room' && step.status === Status.RanToCompletion) this.startAttempt();
    else driver.endAs(step);
  }

  // Unless children or clean-ups outlast the body, this runs before the attempt's slot is given
  // back, so no other task slips in ahead of a pause.
  private considerRetry(failed: Cell): void {
    const { scheduler } = this.each;
    const error = errorOf(failed);
    let decision: RetryDecision;
    try {
      decision = decideRetry(this.policy, this.attempt, error, Math.random());
    } catch (thrown) {
      const both = thrown === error ? error : new AggregateTaskError([error, thrown]);
      return this.driver.endAs(requireCell(CALL, Task.fromError(both)));
    }
    const { delayMs, pauseMs } = decision;
    if (pauseMs > 0 && scheduler instanceof LimitedScheduler) scheduler.pauseFor(pauseMs);
    if (delayMs === undefined || this.dispatcher?.disposed) return this.driver.endAs(failed);
    this.delayMs = delayMs;
    if (delayMs === 0) this.awaitRoom();
    else this.waitOn('backOff', requireCell(CALL, Task.delay(delayMs, { scheduler })));
  }

  // Producers keep a bounded queue full, and work that was once accepted should not be shed for that.
  private awaitRoom(): void {
    const { scheduler } = this.each;
    if (!(scheduler instanceof LimitedScheduler)) this.startAttempt();
    else this.waitOn('room', requireCell(CALL, scheduler.whenReady()));
  }

  private waitOn(phase: Phase, step: Cell): void {
    this.phase = phase;
    this.step = step;
    if (this.cancel !== undefined) cancelWithReason(step, this.cancel.reason);
    whenSettled(step, this);
  }
}

/**
 * Runs `body`, and again after each fault until `attempts` run out; then the last error is thrown.
 * Each attempt is a task of its own that goes through the scheduler, and no slot is held between
 * them. A cancel reaches the attempt or ends the back-off, and nothing is retried after it.
 */
export function withRetry<T, P = unknown>(body: TaskBody<T, P>, options: RetryOptions): Task<T, P> {
  checkBody(CALL, body);
  const checked = checkOptions(CALL, options, optionRules);
  const { attempts, backoff, retryIf, retryAfterMs, ...each } = checked;
  const policy = checkRetryPolicy(CALL, { attempts, backoff, retryIf, retryAfterMs });
  const driver = TaskDriver.forWork<T, P>(each);
  const dispatcher = each.scheduler && dispatchers.get(each.scheduler);
  onBehalfOf(driver.task, () => {
    const retry = new Retry(driver, body, policy, each, dispatcher);
    dispatcher?.retriers.add(retry);
    driver.waitFor(retry);
    driver.markQueued();
    retry.startAttempt();
  });
  return driver.task;
}
