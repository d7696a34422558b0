import type { Task } from '../../core/index.js';
import type { Gather } from './options.js';

export type GatherStatus = 'undecided' | 'met' | 'outOfReach';

export function successesNeeded(gather: Gather, total: number): number {
  if (typeof gather === 'object') return gather.quorum;
  return { all: total, settled: 0, first: 1 }[gather];
}

export function gatherStatusOf(
  gather: Gather,
  total: number,
  successes: number,
  failures: number,
): GatherStatus {
  if (gather === 'settled') return successes + failures === total ? 'met' : 'undecided';
  const needed = successesNeeded(gather, total);
  if (successes >= needed) return 'met';
  return total - failures < needed ? 'outOfReach' : 'undecided';
}

/** `outcomes` are in input order, and `winners` in order of completion. */
export function gathered(
  gather: Gather,
  outcomes: readonly Task<unknown>[],
  winners: readonly unknown[],
): unknown {
  if (gather === 'settled') return outcomes;
  if (gather === 'all') return outcomes.map((task) => task.result);
  return gather === 'first' ? winners[0] : winners.slice(0, gather.quorum);
}
