import {
  readsSchedulingOptions,
  warnOfLongRunning,
  warnOfUnusedOptions,
  type TaskOptions,
} from '../core/index.js';

export const NEEDS_SCHEDULER = 'Pass { scheduler } too, with a LimitedScheduler';

/**
 * Warns of options that only a scheduler reads, if there is none. `fixes` says what the caller
 * probably meant by each. `priority` is warned of only if it is listed, as a lock reads it.
 */
export function warnOfSchedulerOptions(
  call: string,
  options: TaskOptions,
  fixes: { key: string; weight?: string; priority?: string },
): void {
  if (readsSchedulingOptions(options.scheduler)) return;
  warnOfLongRunning(call, options);
  const all = { weight: NEEDS_SCHEDULER, ...fixes };
  for (const key of ['key', 'weight', 'priority'] as const) {
    if (options[key] === undefined || all[key] === undefined) continue;
    warnOfUnusedOptions(call, options, [key], `only a scheduler reads it. ${all[key]}`);
  }
}
