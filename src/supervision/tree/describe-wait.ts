import { quote, type WaitDescription } from '../../core/index.js';
import type { Supervision } from './supervision.js';

/** What a supervisor's start and its completion are waiting for. */
export function describeWait({ lineup, lifecycle, jobs, children }: Supervision): WaitDescription {
  const { blocker, isStopping } = lineup;
  if (!lifecycle.isUp && jobs.size > 0) {
    const tasks = [...jobs].map((job) => job.task);
    return { text: 'its fan-outs to stop', tasks, needsAll: true };
  }
  if (blocker === undefined) {
    const tasks = [...children.values()].flatMap(({ life }) => life?.task ?? []);
    return { text: 'a stop, while it supervises its children', tasks };
  }
  const text = `its child ${quote(blocker.plan.name)} to ${isStopping ? 'stop' : 'start'}`;
  return blocker.life === undefined
    ? { text: `${text}, after a back-off` }
    : { text, tasks: [blocker.life.task] };
}
