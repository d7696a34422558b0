import { backoffMs } from '../../schedulers/index.js';
import type { RestartStrategy } from '../options.js';
import type { RestartPolicy } from '../plan.js';

/** One restart that was asked of the budget. */
export interface RestartRecord {
  /** On the budget's clock, which stands still during a back-off. */
  readonly at: number;
  readonly name: string;
  readonly cause: unknown;
}

/** Either way, `restarts` are those still in the window, the new one included. */
export type RestartDecision =
  | {
      readonly action: 'restart';
      readonly restarts: readonly RestartRecord[];
      readonly delayMs: number;
    }
  | { readonly action: 'giveUp'; readonly restarts: readonly RestartRecord[] };

export function restartsInWindow(
  { withinMs }: RestartPolicy,
  restarts: readonly RestartRecord[],
  now: number,
): RestartRecord[] {
  return restarts.filter(({ at }) => now - at <= withinMs);
}

/** Decides on a child's `failures`-th failure in a row, given a `random` from 0 up to 1. */
export function decideRestart(
  policy: RestartPolicy,
  earlier: readonly RestartRecord[],
  latest: RestartRecord,
  failures: number,
  random: number,
): RestartDecision {
  // Without a limit there is nothing to count, and keeping every cause would be a leak.
  const restarts =
    policy.maxRestarts === Infinity
      ? []
      : [...restartsInWindow(policy, earlier, latest.at), latest];
  if (restarts.length > policy.maxRestarts) return { action: 'giveUp', restarts };
  const delayMs = policy.backoff === false ? 0 : backoffMs(policy.backoff, failures, random);
  return { action: 'restart', restarts, delayMs };
}

/** The children that restart with the one that failed, in order of starting. */
export function groupOf<Child>(
  strategy: RestartStrategy,
  children: Iterable<Child>,
  failed: Child,
): Child[] {
  if (strategy === 'oneForOne') return [failed];
  const all = [...children];
  return strategy === 'oneForAll' ? all : all.slice(all.indexOf(failed));
}
