import { backoffMs } from '../../schedulers/index.js';
import type { RestartMode, RestartStrategy } from '../options.js';
import type { RestartPolicy } from '../plan.js';

/** One restart that was asked of the budget. */
export interface Charge {
  /** On the budget's clock, which stands still during a back-off. */
  readonly at: number;
  readonly name: string;
  readonly cause: unknown;
}

/** Either way, `charges` are those still in the window, the new one included. */
export type RestartDecision =
  | { readonly action: 'restart'; readonly charges: readonly Charge[]; readonly delayMs: number }
  | { readonly action: 'giveUp'; readonly charges: readonly Charge[] };

export function needsRestart(mode: RestartMode, hasCrashed: boolean): boolean {
  return mode === 'permanent' || (mode === 'transient' && hasCrashed);
}

export function chargesInWindow(
  { withinMs }: RestartPolicy,
  charges: readonly Charge[],
  now: number,
): Charge[] {
  return charges.filter(({ at }) => now - at <= withinMs);
}

/** Decides on a child's `failures`-th failure in a row, given a `random` from 0 up to 1. */
export function decideRestart(
  policy: RestartPolicy,
  earlier: readonly Charge[],
  charge: Charge,
  failures: number,
  random: number,
): RestartDecision {
  // Without a limit there is nothing to count, and keeping every cause would be a leak.
  const charges =
    policy.maxRestarts === Infinity ? [] : [...chargesInWindow(policy, earlier, charge.at), charge];
  if (charges.length > policy.maxRestarts) return { action: 'giveUp', charges };
  return { action: 'restart', charges, delayMs: restartDelayMs(policy, failures, random) };
}

export function restartDelayMs(
  { backoff }: RestartPolicy,
  failures: number,
  random: number,
): number {
  return backoff === false ? 0 : backoffMs(backoff, failures, random);
}

/** Who restarts when `culprit` does, in order of starting. */
export function groupOf<Child>(
  strategy: RestartStrategy,
  children: Iterable<Child>,
  culprit: Child,
): Child[] {
  if (strategy === 'oneForOne') return [culprit];
  const all = [...children];
  return strategy === 'oneForAll' ? all : all.slice(all.indexOf(culprit));
}
