import {
  captureAsyncContext,
  checkBody,
  checkOptions,
  onBehalfOf,
  TaskDriver,
  taskOptionRules,
  warnOfSchedulingOptions,
  type OptionRules,
  type Task,
  type TaskBody,
  type TaskContext,
  type TaskOptions,
  type Wait,
  type WaitDescription,
} from '../../core/index.js';
import { AttemptLoop, type AttemptPlan } from './attempt-loop.js';
import { checkRetryPolicy, retryPolicyRules, type RetryPolicy } from './retry-policy.js';

/** Options for `withRetry`. `timeoutMs` and those about scheduling apply to each attempt. */
export interface RetryOptions extends RetryPolicy, TaskOptions {}

const CALL = 'withRetry';
const optionRules = /* @__PURE__ */ ((): OptionRules<RetryOptions> => ({
  ...retryPolicyRules,
  ...taskOptionRules,
}))();

/** Gives the attempts of one `withRetry` call a single task. */
class Retry<T, P> extends AttemptLoop implements Wait {
  private delayMs = 0;

  constructor(
    private readonly driver: TaskDriver<T, P>,
    private readonly body: TaskBody<T, P>,
    plan: AttemptPlan,
  ) {
    super(plan);
  }

  get task(): Task<unknown> {
    return this.driver.task;
  }

  cancelRequested(reason: unknown): void {
    this.cancel(reason);
  }

  detach(): void {}

  describe(): WaitDescription {
    return this.describeStep(this.delayMs);
  }

  protected override get isCancelRequested(): boolean {
    return this.driver.isCancelRequested;
  }

  protected call(context: TaskContext): unknown {
    const { driver, body } = this;
    driver.markRunning();
    context.task.progress$.subscribe((progress) => driver.report(progress as P));
    return body(context);
  }

  protected override retrying(delayMs: number): void {
    this.delayMs = delayMs;
  }

  protected ended(outcome: Task<unknown>): void {
    this.driver.endAs(outcome);
  }
}

/**
 * Runs `body`, and again after each fault until `attempts` run out; then the last error is thrown.
 * Each attempt is a task of its own that goes through the scheduler, and no slot is held between
 * them. A cancel reaches the attempt or ends the back-off, and nothing is retried after it.
 *
 * @remarks
 * - The task is `running` from the first attempt on, and carries every attempt's progress. The error
 *   of an attempt that is retried counts as observed.
 * - A cancel while an attempt runs leaves that attempt to decide the outcome.
 * - If the scheduler refuses an attempt, the task faults with that error.
 * - If `retryIf` or `retryAfterMs` throws, the task faults with an `AggregateTaskError` of both errors.
 * - On a scheduler with limits, a retry waits for room in a bounded queue. Between attempts the task
 *   is neither `queued` nor `running` there, but `whenIdle` waits for it, and `clear` and `dispose`
 *   cancel it. An attempt that is running at `dispose` is the last.
 *
 * @example
 * ```ts
 * import { withRetry } from 'taskloom';
 *
 * let calls = 0;
 * const flaky = () => (++calls < 3 ? Promise.reject(new Error('Try again.')) : 'done');
 * console.log(await withRetry(flaky, { attempts: 5, backoff: { initialMs: 10, jitter: 0.5 } }));
 * ```
 */
export function withRetry<T, P = unknown>(body: TaskBody<T, P>, options: RetryOptions): Task<T, P> {
  checkBody(CALL, body);
  const checked = checkOptions(CALL, options, optionRules);
  const { attempts, backoff, retryIf, retryAfterMs, ...each } = checked;
  const policy = checkRetryPolicy(CALL, { attempts, backoff, retryIf, retryAfterMs });
  warnOfSchedulingOptions(CALL, each);
  const driver = TaskDriver.forWork<T, P>(each);
  onBehalfOf(driver.task, () => {
    const retry = new Retry(driver, body, {
      options: each,
      retry: policy,
      asyncContext: captureAsyncContext(),
    });
    driver.waitFor(retry);
    driver.markQueued();
    retry.start();
  });
  return driver.task;
}
