import type { Task } from '../core/index.js';
import { inspectSupervisor, type SupervisorView } from '../supervision/index.js';
import type { TaskTracker } from './tracking/tracker.js';
import type { SupervisorInfo } from './types.js';
import { errorText } from './format.js';

export function describeSupervisors(tracker: TaskTracker): SupervisorInfo[] {
  return [...tracker.live.values()].flatMap(({ task }) => {
    const view = task && inspectSupervisor(task);
    return view === undefined ? [] : infoOf(view, task);
  });
}

function infoOf(view: SupervisorView, task: Task<unknown> | undefined): SupervisorInfo {
  const { name, strategy, state, restarts, maxRestarts, withinMs } = view;
  const children = view.children.map((child) => ({
    name: child.name,
    kind: child.kind,
    status: child.status,
    restarts: child.restarts,
    taskId: child.task?.id,
    queued: child.queued,
    lastError: child.lastError === undefined ? undefined : errorText(child.lastError),
    supervisor: child.supervisor && infoOf(child.supervisor, child.task),
  }));
  return { name, taskId: task?.id, strategy, state, restarts, maxRestarts, withinMs, children };
}
