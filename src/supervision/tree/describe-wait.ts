import { quote, type WaitDescription } from '../../core/index.js';
import type { Child } from './child.js';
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

/** What an `add` or a `remove` waits for. `blocker` is the child that holds it up. */
export function describeChild(
  child: Child,
  verb: string,
  blocker: Child | undefined,
): WaitDescription {
  const task = blocker?.run?.task;
  return { text: `child ${quote(child.plan.name)} to ${verb}`, tasks: task && [task] };
}
