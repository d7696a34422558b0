import { inspectScheduler } from '../schedulers/index.js';
import type { TaskTracker } from './tracking/tracker.js';
import type { SchedulerInfo } from './types.js';
import { schedulerName } from './format.js';

export function describeSchedulers(tracker: TaskTracker): SchedulerInfo[] {
  const counts = new Map<number | undefined, { queued: number; running: number }>();
  for (const { schedulerId, status } of tracker.live.values()) {
    const own = counts.get(schedulerId) ?? { queued: 0, running: 0 };
    counts.set(schedulerId, own);
    if (status === 'waitingToRun') own.queued++;
    else if (status === 'running') own.running++;
  }
  return tracker.schedulers.toArray().map((scheduler) => {
    const { id, maximumConcurrency } = scheduler;
    const state = inspectScheduler(scheduler);
    const { queued = 0, running = 0 } = state ?? counts.get(id) ?? {};
    return {
      id,
      name: schedulerName(scheduler),
      queued,
      running,
      concurrency: maximumConcurrency === Infinity ? undefined : maximumConcurrency,
      paused: state?.paused ?? false,
      rates: state?.rates ?? [],
    };
  });
}
