import type { SchedulerLike } from 'rxjs';
import { warnOfLongRunning, warnOfUnusedOptions } from '../arguments/task-option-rules.js';
import type { TaskRecord } from '../lifecycle/task-record.js';
import type { TaskOptions } from '../task-options.js';

/** Throws for a scheduler of another copy, and warns of options that the scheduler will not read. */
export function checkScheduling(
  task: TaskRecord,
  call: string,
  options: TaskOptions,
  scheduler: SchedulerLike | undefined,
): void {
  if (scheduler !== undefined && task.adapterFor(scheduler).readsOptions) return;
  warnOfLongRunning(call, options);
  warnOfUnusedOptions(
    call,
    options,
    ['priority', 'key', 'weight'],
    'this scheduler does not read it. Pass { scheduler } too, with a LimitedScheduler',
  );
}
