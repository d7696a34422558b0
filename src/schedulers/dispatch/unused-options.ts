import { warnOfLongRunning, warnOfUnusedOptions, type TaskOptions } from '../../core/index.js';

export type SchedulingOption = 'key' | 'weight' | 'longRunning';

interface OptionReader {
  /** Only a shared limit has one. */
  readonly name?: string;
  reads(option: SchedulingOption): boolean;
}

const NO_KEY_LIMIT =
  'its scheduler has no limit for each key. Give the scheduler concurrencyPerKey or ratePerKey';
const NO_RATE =
  'its scheduler has no rate to spend. Give the scheduler a rate, or use the permits of a Semaphore';

/** Warns once of each option of a task that no limit of its scheduler reads. */
export function warnOfUnreadOptions(dispatcher: OptionReader, options: TaskOptions): void {
  if ((options.key ?? options.weight ?? options.longRunning) === undefined) return;
  const call = `A task on a ${dispatcher.name === undefined ? 'Limited' : 'Shared'}Scheduler`;
  warnOfLongRunning(call, options);
  if (!dispatcher.reads('key')) warnOfUnusedOptions(call, options, ['key'], NO_KEY_LIMIT);
  if (!dispatcher.reads('weight')) warnOfUnusedOptions(call, options, ['weight'], NO_RATE);
}
