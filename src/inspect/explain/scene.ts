import type { Task } from '../../core/index.js';
import type { TaskRecord } from '../tracking/record.js';
import type { Tracker } from '../tracking/tracker.js';

type Index = Map<number | undefined, Task<unknown>[]>;

/** Looks up live tasks for the length of one explanation, with one pass for each kind of question. */
export class Scene {
  private byScheduler: Index | undefined = undefined;
  private byCreator: Index | undefined = undefined;

  constructor(readonly tracker: Tracker) {}

  runningOn(schedulerId: number): readonly Task<unknown>[] {
    this.byScheduler ??= this.index('schedulerId', ({ status }) => status === 'running');
    return this.byScheduler.get(schedulerId) ?? [];
  }

  /** The tasks that were created in a task's body, oldest first. */
  createdBy(creatorId: number): readonly Task<unknown>[] {
    this.byCreator ??= this.index('creatorId', () => true);
    return this.byCreator.get(creatorId) ?? [];
  }

  private index(key: 'schedulerId' | 'creatorId', wanted: (record: TaskRecord) => boolean): Index {
    const index: Index = new Map();
    for (const record of this.tracker.live.values()) {
      const { task, [key]: id } = record;
      if (task === undefined || !wanted(record)) continue;
      if (index.get(id)?.push(task) === undefined) index.set(id, [task]);
    }
    return index;
  }
}
