import type { AsyncLocalStorage } from 'node:async_hooks';
import { Subject } from 'rxjs';
import { Ring } from '../../containers/index.js';
import {
  clock,
  firstErrorOf,
  installHooks,
  parentOf,
  propagate,
  schedulerOfTask,
  Task,
  type TaskHooks,
  type TaskStatus,
} from '../../core/index.js';
import { nodeProcess } from '../host.js';
import type { TaskTransition } from '../types.js';
import { errorText } from '../format.js';
import { Lanes } from './lanes.js';
import { TaskRecord } from './record.js';
import { SeenSchedulers } from './schedulers.js';
import type { CreationSites } from './sites.js';

/** Keeps a record of each task, from the core's hooks. */
export class TaskTracker implements TaskHooks {
  readonly transitions = new Subject<TaskTransition>();
  /** Held strongly: tasks that hang are often unreachable, and they are the ones to be found. */
  readonly live = new Map<number, TaskRecord>();
  readonly schedulers = new SeenSchedulers();
  readonly onStop = new Set<() => void>();
  /** The latest tasks to settle, oldest first. */
  readonly history = new Ring<TaskRecord>();
  private readonly records = new WeakMap<Task<unknown>, TaskRecord>();
  private readonly lanes = new Lanes();
  private readonly running: AsyncLocalStorage<TaskRecord> | undefined;
  private readonly originMs = clock.elapsed();
  private readonly uninstall = installHooks(this);
  private stoppedAtMs: number | undefined = undefined;

  constructor(
    private readonly historyLimit: number,
    private readonly sites: CreationSites | undefined,
  ) {
    const Storage = nodeProcess()?.getBuiltinModule('node:async_hooks').AsyncLocalStorage;
    this.running = Storage && new Storage();
  }

  get isStopped(): boolean {
    return this.stoppedAtMs !== undefined;
  }

  nowMs(): number {
    return this.stoppedAtMs ?? clock.elapsed() - this.originMs;
  }

  find(task: Task<unknown>): TaskRecord | undefined {
    return this.records.get(task);
  }

  stop(): void {
    this.stoppedAtMs = this.nowMs();
    this.uninstall();
    this.running?.disable();
    for (const record of this.live.values()) {
      record.release();
      record.hasTrackedAwaits = false;
    }
    for (const stopped of this.onStop) stopped();
    this.transitions.complete();
  }

  created(task: Task<unknown>, parent: Task<unknown> | undefined): void {
    const creator = this.running?.getStore() ?? (Task.current && this.find(Task.current));
    const owner = parent ? this.recordOf(parent) : creator;
    const record = this.recordOf(task);
    record.creatorId = creator?.id;
    // A task that the library makes, such as a retry's attempt, has no user's code on its stack.
    record.site = this.sites?.find() ?? owner?.site;
  }

  moved(task: Task<unknown>, from: TaskStatus, to: TaskStatus): void {
    const record = this.recordOf(task);
    const atMs = this.nowMs();
    record.status = to;
    if (to === 'waitingToRun') {
      record.queuedAtMs = atMs;
      const scheduler = schedulerOfTask(task);
      record.schedulerId = scheduler?.id;
      if (scheduler !== undefined) this.schedulers.add(scheduler);
    } else if (to === 'running') {
      record.startedAtMs = atMs;
      record.lane = this.lanes.take();
    } else if (task.isCompleted) this.moveToHistory(task, record, atMs);
    if (!this.transitions.observed) return;
    propagate((transition) => this.transitions.next(transition), { task, from, to, atMs });
  }

  cancelRequested(task: Task<unknown>): void {
    this.recordOf(task).cancelRequestedAtMs = this.nowMs();
  }

  // `await` calls `then` a microtask later, when only the async context still tells who is waiting.
  awaited(task: Task<unknown>): void {
    if (task.isCompleted) return;
    const awaited = this.recordOf(task);
    const awaiter = this.running?.getStore();
    if (awaiter?.task !== undefined) awaiter.addAwaited(awaited);
  }

  around(task: Task<unknown>, run: () => unknown): unknown {
    if (this.running === undefined) return run();
    const record = this.recordOf(task);
    record.hasTrackedAwaits = true;
    record.forgetAwaited();
    return this.running.run(record, run);
  }

  private recordOf(task: Task<unknown>): TaskRecord {
    let record = this.records.get(task);
    if (record === undefined) {
      record = new TaskRecord(task, this.nowMs());
      record.parentId = parentOf(task)?.id;
      this.records.set(task, record);
      this.live.set(record.id, record);
    }
    return record;
  }

  private moveToHistory(task: Task<unknown>, record: TaskRecord, atMs: number): void {
    record.settledAtMs = atMs;
    record.release();
    if (record.lane !== undefined) this.lanes.release(record.lane);
    this.live.delete(record.id);
    this.history.push(record);
    if (this.history.size > this.historyLimit) this.history.shift();
    if (!task.isFaulted) return;
    // An error's getters are the user's code, which a hook may not call.
    propagate((error) => {
      record.error = errorText(error);
    }, firstErrorOf(task));
  }
}
