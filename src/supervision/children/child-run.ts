import {
  AggregateTaskError,
  cancelTask,
  clock,
  quote,
  removeWaiter,
  Task,
  TaskTimeoutError,
  unwatchSignal,
  watchSignal,
  whenSettled,
  type TaskContext,
  type Timer,
  type Waiter,
} from '../../core/index.js';
import type { ChildPlan } from '../plan.js';

/** How a run ended. `stopped` means cleanly and on request. */
export type ChildExit =
  | { readonly type: 'finished' | 'stopped' }
  | { readonly type: 'crashed' | 'abandoned'; readonly error: unknown };

/** The work of one kind of child. It calls `run.markStarted()` once the next child may start. */
export type ChildBody = (context: TaskContext, run: ChildRun) => Promise<unknown>;

export interface ChildRunListener {
  runStarted(): void;
  runEnded(run: ChildRun, exit: ChildExit): void;
}

/** One run of a child, from a start to its end. It is a scope, so a spawned fault is a crash. */
export class ChildRun implements Waiter {
  readonly task: Task<unknown>;
  hasStarted = false;
  wasAskedToStop = false;
  /** The error that the body threw by itself, which counts even if the rest has to be abandoned. */
  thrown: { readonly error: unknown } | undefined = undefined;
  /** Called if it is abandoned, so that what is left of it cannot disturb the next run. */
  onAbandon: (() => void) | undefined = undefined;
  private signal: AbortSignal | undefined = undefined;
  private deadline: Timer | undefined = undefined;
  private isOver = false;

  constructor(
    private readonly plan: ChildPlan,
    body: ChildBody,
    private readonly listener: ChildRunListener,
  ) {
    this.task = Task.scope((context) => this.execute(body, context), { name: plan.name });
    whenSettled(this.task, this);
  }

  markStarted(): void {
    if (this.isOver || this.wasAskedToStop) return;
    this.hasStarted = true;
    this.listener.runStarted();
  }

  stop(reason: unknown): void {
    this.wasAskedToStop = true;
    cancelTask(this.task, reason);
  }

  /** Stops waiting for it. A later fault is left for the unobserved-fault report. */
  abandon(why: string): void {
    if (this.isOver) return;
    removeWaiter(this.task, this);
    this.onAbandon?.();
    const error = new TaskTimeoutError(`Child ${quote(this.plan.name)} was abandoned: ${why}.`);
    this.end({ type: 'abandoned', error });
  }

  settled(): void {
    const { task, thrown } = this;
    if (task.isFaulted || thrown !== undefined) this.end({ type: 'crashed', error: this.fault() });
    else if (this.wasAskedToStop) this.end({ type: 'stopped' });
    else if (task.isCanceled) this.end({ type: 'crashed', error: task.error });
    else this.end({ type: 'finished' });
  }

  /** The one error as it was thrown, or else an aggregate that begins with the body's. */
  private fault(): unknown {
    const { task, thrown } = this;
    if (thrown === undefined) return task.errors.length === 1 ? task.errors[0] : task.error;
    const own = new AggregateTaskError([thrown.error]);
    const all = new AggregateTaskError([own, ...task.errors]);
    return all.errors.length === own.errors.length ? thrown.error : all;
  }

  private async execute(body: ChildBody, context: TaskContext): Promise<void> {
    const signal = (this.signal = context.signal);
    if (signal.aborted) return;
    watchSignal<ChildRun>(signal, this, (run) => run.startDeadline());
    try {
      await body(context, this);
    } catch (error) {
      if (signal.aborted) throw error;
      this.crash(error, context);
    }
  }

  // A scope whose body throws aborts its own signal, and a child would take that for a request to
  // stop. So the error leaves by a clean-up, and the signal aborts only if spawned tasks need it to.
  private crash(error: unknown, context: TaskContext): void {
    this.thrown = { error };
    this.startDeadline();
    context.defer(() => {
      throw error;
    });
    this.task.status$.subscribe((status) => {
      if (status === 'waitingForChildrenToComplete') cancelTask(this.task);
    });
  }

  private startDeadline(): void {
    const { shutdownMs } = this.plan;
    if (this.isOver || shutdownMs === Infinity) return;
    const expire = (): void => this.abandon(`it did not stop within ${shutdownMs} ms`);
    this.deadline ??= clock.startTimer(shutdownMs, expire, undefined);
  }

  private end(exit: ChildExit): void {
    if (this.isOver) return;
    this.isOver = true;
    this.deadline?.cancel();
    if (this.signal !== undefined) unwatchSignal(this.signal, this);
    this.listener.runEnded(this, exit);
  }
}
