// Copies of one build share their classes. Any other copy has tasks that this one cannot queue.
import { hasMethod, type Rule } from '../arguments/rules.js';
import { TaskSchedulerError } from '../faults/errors.js';

const FIX = 'Its limits would not hold. Install one version: see "npm ls taskloom".';

/** The key that marks the schedulers of this copy. */
export const OWN_SCHEDULER: symbol = Symbol();

/** Checking a scheduler of another copy throws, at the call that is given it and not at its first task. */
export const schedulerRule: Rule = {
  expected: 'a TaskScheduler or an RxJS scheduler',
  hasType: (value) => hasMethod(value, 'schedule') && hasMethod(value, 'now'),
  inRange(scheduler: object) {
    const isTaskScheduler =
      hasMethod(scheduler, 'queueTask') && hasMethod(scheduler, 'scheduledTasks');
    if (!isTaskScheduler || OWN_SCHEDULER in scheduler) return true;
    throw new TaskSchedulerError(
      `The scheduler comes from another version or build of taskloom. ${FIX}`,
    );
  },
};

// Version 0.1.0 takes a scheduler of another copy for one of RxJS, and passes it this function.
const WORK_OF_FIRST_RELEASE = /\.delete\(\w+\)[;,]\s*(void )?this\.execute\(\w+\)/;

/** Throws if `work` is how version 0.1.0 would start a body, which would hold no slot here. */
export function refuseForeignWork(work: (...args: never[]) => unknown): void {
  if (work.length > 0 || !WORK_OF_FIRST_RELEASE.test(String(work))) return;
  throw new TaskSchedulerError(
    `The task comes from taskloom 0.1.0, and the scheduler from a later version. ${FIX}`,
  );
}
