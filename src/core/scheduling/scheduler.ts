import type { SchedulerAction, SchedulerLike, Subscription } from 'rxjs';
import { check, rules } from '../arguments/rules.js';
import { InvalidTaskStateError } from '../faults/errors.js';
import { reportUnobserved } from '../faults/unobserved.js';
import { Flag, isQueued, type Cell, type Port } from '../lifecycle/cell.js';
import { labelOf, requireCell, taskOf } from '../lifecycle/face.js';
import { Status } from '../lifecycle/table.js';
import { currentCell, execute, type BodyWatcher } from '../running/execute.js';
import { clock } from '../runtime/clock.js';
import { post } from '../runtime/run-loop.js';
import type { Task } from '../task.js';
import { defaultActionPort, defaultPort, queuedByDefault } from './default-port.js';
import { TaskAction } from './task-action.js';

const schedulersByPort = new WeakMap<Port, TaskScheduler>();
const adapters = new WeakMap<SchedulerLike, TaskScheduler>();
let lastId = 0;
let defaultScheduler: TaskScheduler | undefined;
let ownPortOf: (scheduler: TaskScheduler) => Port;

/**
 * Decides when bodies run. Subclass it to write your own: take tasks in `queueTask`, and call
 * `execute` on each when its time has come. Every one is also an RxJS scheduler.
 */
export abstract class TaskScheduler implements SchedulerLike {
  /** Unique in this process. */
  readonly id: number = ++lastId;
  /** Kept only for a subclass that does not list its own queue. */
  readonly #queued: Set<Cell> | undefined =
    this.scheduledTasks === TaskScheduler.prototype.scheduledTasks ? new Set() : undefined;
  readonly #port: Port = {
    queue: (cell) => this.#queue(cell),
    dequeue: (cell) => this.#dequeue(cell),
    tryInline: (cell) => this.#tryInline(cell),
  };

  static {
    ownPortOf = (scheduler) => scheduler.#port;
  }

  constructor() {
    schedulersByPort.set(this.#port, this);
  }

  /** Runs bodies in microtasks, in order, and lets timers and I/O in about every 10 ms. */
  static get default(): TaskScheduler {
    return (defaultScheduler ??= new DefaultScheduler());
  }

  /** The scheduler of the running body, up to its first `await`. Otherwise the default. */
  static get current(): TaskScheduler {
    const cell = currentCell();
    return cell === undefined ? TaskScheduler.default : visibleSchedulerOf(cell);
  }

  /** Runs tasks on an RxJS scheduler. The same scheduler always gives the same object. */
  static from(scheduler: SchedulerLike): TaskScheduler {
    if (scheduler instanceof TaskScheduler) return scheduler;
    check('TaskScheduler.from', 'scheduler', scheduler, rules.scheduler);
    let adapter = adapters.get(scheduler);
    if (adapter === undefined) adapters.set(scheduler, (adapter = new RxScheduler(scheduler)));
    return adapter;
  }

  /** The most bodies that it runs at once. Default: `Infinity`. */
  get maximumConcurrency(): number {
    return Infinity;
  }

  /** A snapshot of the tasks that are waiting to run here. */
  scheduledTasks(): Task<unknown>[] {
    return [...(this.#queued ?? [])].map((cell) => taskOf(cell));
  }

  /** Milliseconds since 1970, on the library's clock. */
  now(): number {
    return clock.now();
  }

  /** For RxJS: runs `work` as a task after `delay` milliseconds. Unsubscribing cancels it. */
  schedule<S>(
    work: (this: SchedulerAction<S>, state: S) => void,
    delay?: number,
    state?: S,
  ): Subscription {
    check('TaskScheduler.schedule', 'work', work, rules.function);
    const port = this === defaultScheduler ? defaultActionPort : this.#port;
    return new TaskAction(port, work).schedule(state, delay);
  }

  /** Takes a task, to `execute` it later. A throw faults the task with `TaskSchedulerError`. */
  protected abstract queueTask(task: Task<unknown>): void;

  /**
   * Told that a queued task was canceled; returns whether it left the queue. Default: false, which
   * is safe, as `execute` skips a canceled task.
   */
  protected tryDequeue(_task: Task<unknown>): boolean {
    return false;
  }

  /**
   * Offered a task that asks to run inline. To accept, call `execute` and return true. Default:
   * false, and the task is queued.
   */
  protected tryExecuteInline(_task: Task<unknown>): boolean {
    return false;
  }

  /**
   * Runs the task's body, unless it has been canceled or has run already. The promise resolves when
   * the body has ended, however it did, and never rejects.
   */
  protected execute(task: Task<unknown>): Promise<void> {
    const cell = requireCell('TaskScheduler.execute', task);
    if (cell.status <= Status.WaitingToRun && !(isQueued(cell) && cell.port === this.#port)) {
      throw new InvalidTaskStateError(
        `TaskScheduler.execute: ${labelOf(cell)} is not queued on this scheduler.`,
      );
    }
    this.#queued?.delete(cell);
    return new Promise((resolve) => executeSafely(cell, { bodyEnded: () => resolve() }));
  }

  #queue(cell: Cell): void {
    cell.flags |= Flag.BeingQueued;
    this.#queued?.add(cell);
    try {
      this.queueTask(taskOf(cell));
    } catch (error) {
      this.#queued?.delete(cell);
      throw error;
    }
  }

  #dequeue(cell: Cell): void {
    this.#queued?.delete(cell);
    try {
      this.tryDequeue(taskOf(cell));
    } catch (error) {
      reportUnobserved(cell, error);
    }
  }

  #tryInline(cell: Cell): boolean {
    if (!this.tryExecuteInline(taskOf(cell))) return !isQueued(cell);
    execute(cell);
    return true;
  }
}

class DefaultScheduler extends TaskScheduler {
  override scheduledTasks(): Task<unknown>[] {
    return queuedByDefault().map((cell) => taskOf(cell));
  }

  protected override queueTask(task: Task<unknown>): void {
    defaultPort.queue(requireCell('queueTask', task));
  }
}

class RxScheduler extends TaskScheduler {
  readonly #inner: SchedulerLike;
  readonly #actions = new WeakMap<Task<unknown>, Subscription>();

  constructor(inner: SchedulerLike) {
    super();
    this.#inner = inner;
  }

  override now(): number {
    return this.#inner.now();
  }

  override schedule<S>(
    work: (this: SchedulerAction<S>, state: S) => void,
    delay = 0,
    state?: S,
  ): Subscription {
    return this.#inner.schedule(work, delay, state as S);
  }

  protected override queueTask(task: Task<unknown>): void {
    const run = (): void => {
      this.#actions.delete(task);
      void this.execute(task);
    };
    this.#actions.set(task, this.#inner.schedule(run, 0));
  }

  protected override tryDequeue(task: Task<unknown>): boolean {
    this.#actions.get(task)?.unsubscribe();
    return this.#actions.delete(task);
  }
}

// A body never runs inside the call that queues it, even on a scheduler that would do so.
function executeSafely(cell: Cell, watcher: BodyWatcher): void {
  if (cell.flags & Flag.BeingQueued) post((late) => execute(late, watcher), cell);
  else execute(cell, watcher);
}

export function portOf(scheduler: SchedulerLike | undefined): Port {
  if (scheduler === undefined || scheduler === defaultScheduler) return defaultPort;
  return ownPortOf(TaskScheduler.from(scheduler));
}

/** The scheduler that a task runs on. */
export function schedulerOf({ port }: Cell): TaskScheduler {
  return (port && schedulersByPort.get(port)) ?? TaskScheduler.default;
}

/** The scheduler that a body is told it runs on. */
export function visibleSchedulerOf(cell: Cell): TaskScheduler {
  return cell.options.hideScheduler ? TaskScheduler.default : schedulerOf(cell);
}
