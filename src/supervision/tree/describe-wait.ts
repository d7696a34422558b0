import { quote, type WaitDescription } from '../../core/index.js';
import type { SupervisorRun } from './supervisor-run.js';

/** What a supervisor's start and its completion are waiting for. */
export function describeWait({
  sequencer,
  isUp,
  fanOuts,
  children,
}: SupervisorRun): WaitDescription {
  const { blocker, isStopping } = sequencer;
  if (!isUp && fanOuts.size > 0) {
    const tasks = [...fanOuts].map(({ task }) => task);
    return { text: 'its fan-outs to stop', tasks, needsAll: true };
  }
  if (blocker === undefined) {
    const tasks = [...children.values()].flatMap(({ run }) => run?.task ?? []);
    return { text: 'a stop, while it supervises its children', tasks };
  }
  const text = `its child ${quote(blocker.plan.name)} to ${isStopping ? 'stop' : 'start'}`;
  return blocker.run === undefined
    ? { text: `${text}, after a back-off` }
    : { text, tasks: [blocker.run.task] };
}
