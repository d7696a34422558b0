import type { Task, TaskStatus } from '../../core/index.js';
import type { TaskInfo } from '../types.js';

const FIRST_SWEEP = 8;

/** What the inspector notes of one task. Once that has settled, it refers to no other object. */
export class TaskRecord implements TaskInfo {
  readonly id: number;
  readonly name: string | undefined;
  status: TaskStatus;
  task: Task<unknown> | undefined;
  parentId: number | undefined = undefined;
  creatorId: number | undefined = undefined;
  schedulerId: number | undefined = undefined;
  site: string | undefined = undefined;
  queuedAtMs: number | undefined = undefined;
  startedAtMs: number | undefined = undefined;
  cancelRequestedAtMs: number | undefined = undefined;
  settledAtMs: number | undefined = undefined;
  error: string | undefined = undefined;
  lane: number | undefined = undefined;
  /** Its body or clean-up runs in an async context that tells what it awaits. */
  hasTrackedAwaits = false;
  private awaited: Set<TaskRecord> | undefined = undefined;
  private sweepAt = FIRST_SWEEP;

  constructor(
    task: Task<unknown>,
    readonly createdAtMs: number,
  ) {
    this.task = task;
    this.id = task.id;
    this.name = task.name;
    this.status = task.status;
  }

  addAwaited(other: TaskRecord): void {
    const awaited = (this.awaited ??= new Set());
    awaited.delete(other);
    awaited.add(other);
    if (awaited.size < this.sweepAt) return;
    for (const each of awaited) if (each.task === undefined) awaited.delete(each);
    this.sweepAt = awaited.size * 2 + FIRST_SWEEP;
  }

  /** The unsettled tasks that it awaits. The latest comes first: the others may have lost a race. */
  awaitedTasks(): Task<unknown>[] {
    return [...(this.awaited ?? [])].flatMap(({ task }) => (task ? [task] : [])).reverse();
  }

  forgetAwaited(): void {
    this.awaited = undefined;
  }

  release(): void {
    this.task = this.awaited = undefined;
  }

  toInfo(): TaskInfo {
    return {
      id: this.id,
      name: this.name,
      status: this.status,
      parentId: this.parentId,
      creatorId: this.creatorId,
      schedulerId: this.schedulerId,
      site: this.site,
      createdAtMs: this.createdAtMs,
      queuedAtMs: this.queuedAtMs,
      startedAtMs: this.startedAtMs,
      cancelRequestedAtMs: this.cancelRequestedAtMs,
      settledAtMs: this.settledAtMs,
      error: this.error,
    };
  }
}
