import type { Task } from '../core/index.js';
import { inspectSupervisor, type SupervisorView } from '../supervision/index.js';
import type { TaskRecord } from './tracking/record.js';
import type { Tracker } from './tracking/tracker.js';
import type { SupervisorInfo } from './types.js';
import { errorText } from './words.js';

function* roots(tracker: Tracker): Generator<[TaskRecord, SupervisorView]> {
  for (const record of tracker.live.values()) {
    const view = record.task && inspectSupervisor(record.task);
    if (view !== undefined) yield [record, view];
  }
}

export function describeSupervisors(tracker: Tracker): SupervisorInfo[] {
  return Array.from(roots(tracker), ([record, view]) => infoOf(view, record.task));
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

/** The core does not know who supervises a task, so this is noted just before records are read. */
export function linkSupervised(tracker: Tracker): void {
  const link = (owner: TaskRecord, view: SupervisorView): void => {
    for (const { task, supervisor } of view.children) {
      const record = task && tracker.find(task);
      if (record === undefined) continue;
      record.parentId = owner.id;
      record.site = owner.site ?? record.site;
      if (supervisor !== undefined) link(record, supervisor);
    }
  };
  for (const [record, view] of roots(tracker)) link(record, view);
}
