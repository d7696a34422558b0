import type { Task } from '../../core/index.js';
import type { TaskRecord } from '../tracking/record.js';
import type { TaskTracker } from '../tracking/tracker.js';

type TasksById = Map<number | undefined, Task<unknown>[]>;

/** Looks up live tasks during one explanation. Each table is built once, when it is first needed. */
export class TaskIndex {
  private byScheduler: TasksById | undefined = undefined;
  private byCreator: TasksById | undefined = undefined;

  constructor(readonly tracker: TaskTracker) {}

  runningOn(schedulerId: number): readonly Task<unknown>[] {
    this.byScheduler ??= this.groupBy('schedulerId', ({ status }) => status === 'running');
    return this.byScheduler.get(schedulerId) ?? [];
  }

  /** The tasks that were created in a task's body, oldest first. */
  createdBy(creatorId: number): readonly Task<unknown>[] {
    this.byCreator ??= this.groupBy('creatorId', () => true);
    return this.byCreator.get(creatorId) ?? [];
  }

  private groupBy(
    key: 'schedulerId' | 'creatorId',
    wanted: (record: TaskRecord) => boolean,
  ): TasksById {
    const groups: TasksById = new Map();
    for (const record of this.tracker.live.values()) {
      const { task, [key]: id } = record;
      if (task === undefined || !wanted(record)) continue;
      if (groups.get(id)?.push(task) === undefined) groups.set(id, [task]);
    }
    return groups;
  }
}
