import {
  check,
  checkOptions,
  describeValue,
  hasMethod,
  isObject,
  rules,
  type OptionRules,
  type Rule,
} from '../../core/index.js';
import { backoffMs, checkBackoff, type Backoff } from './backoff.js';

/** When to try again after a fault. A time-out is a fault; a cancel is never retried. */
export interface RetryPolicy {
  /** The most attempts, the first included. It may be `Infinity`. */
  attempts: number;
  /** The waits between attempts. Default: none. */
  backoff?: Backoff | undefined;
  /** Whether an error is worth another attempt. `attempt` counts from 1. Default: every one is. */
  retryIf?: ((error: unknown, attempt: number) => boolean) | undefined;
  /**
   * The wait that an error asks for, as HTTP's `Retry-After` does. The retry waits at least that
   * long. A scheduler with limits is paused for it from when the attempt settles, even if no attempt
   * is left. `undefined`, a negative answer and one that is not finite ask for none, so give a
   * `backoff` too. An answer that is not a number is a `TypeError`. Default: none.
   */
  retryAfterMs?: ((error: unknown) => number | undefined) | undefined;
}

/** What to do about a failed attempt. */
export interface RetryDecision {
  /** The wait before the next attempt, or `undefined` to give up. */
  readonly delayMs: number | undefined;
  /** How long the error asks everyone to hold off, even if this work gives up. 0 if it does not. */
  readonly pauseMs: number;
}

export const retryPolicyRules = /* @__PURE__ */ ((): OptionRules<RetryPolicy> => ({
  attempts: rules.limit,
  // `checkBackoff` looks inside.
  backoff: { expected: 'an object such as { initialMs: 100 }', hasType: isObject },
  retryIf: rules.function,
  retryAfterMs: rules.function,
}))();

/** The rule for a `retry` option. `checkRetryPolicy` looks inside. */
export const retryRule: Rule = { expected: 'an object such as { attempts: 3 }', hasType: isObject };

/** Checks a user's policy, and returns a copy. */
export function checkRetryPolicy(call: string, policy: Partial<RetryPolicy>): RetryPolicy {
  const checked = checkOptions(call, policy as RetryPolicy, retryPolicyRules);
  check(call, 'attempts', checked.attempts, retryPolicyRules.attempts);
  const backoff = checked.backoff && checkBackoff(call, checked.backoff);
  return { ...(checked as RetryPolicy), backoff };
}

/**
 * Decides what follows when attempt number `attempt` has faulted, given a `random` from 0 up to 1.
 * It calls the user's `retryAfterMs` and `retryIf`, so it can throw.
 */
export function decideRetry(
  policy: RetryPolicy,
  attempt: number,
  error: unknown,
  random: number,
): RetryDecision {
  const pauseMs = pauseAskedBy(policy, error);
  if (attempt >= policy.attempts || !isWorthRetrying(policy, error, attempt)) {
    return { delayMs: undefined, pauseMs };
  }
  const ownMs = policy.backoff === undefined ? 0 : backoffMs(policy.backoff, attempt, random);
  return { delayMs: Math.max(ownMs, pauseMs), pauseMs };
}

function pauseAskedBy({ retryAfterMs }: RetryPolicy, error: unknown): number {
  const answer: unknown = retryAfterMs?.(error) ?? 0;
  if (typeof answer !== 'number') {
    throw new TypeError(
      `retryAfterMs must return a number of milliseconds or undefined, but returned ${describeValue(answer)}.`,
    );
  }
  // The answer often comes from a header: a date in the past, or text that is not a number.
  return answer > 0 && answer < Infinity ? answer : 0;
}

function isWorthRetrying({ retryIf }: RetryPolicy, error: unknown, attempt: number): boolean {
  if (retryIf === undefined) return true;
  const answer: unknown = retryIf(error, attempt);
  if (hasMethod(answer, 'then')) {
    throw new TypeError('retryIf must return true or false, but returned a promise. Remove async.');
  }
  return Boolean(answer);
}
