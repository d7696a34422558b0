import type { SchedulerLike } from 'rxjs';
import type { Outcome } from './lifecycle/machine.js';
import type { TaskScheduler } from './scheduling/scheduler.js';
import type { Task } from './task.js';

/** A task's work: any function, `async` or not. `P` is the type of the progress it reports. */
export type TaskBody<T, P = unknown> = (context: TaskContext<P>) => T | PromiseLike<T>;

/** A body that is handed something to work on: an antecedent, an item or an input. */
export type TaskFunction<A, T, P = unknown> = (
  argument: A,
  context: TaskContext<P>,
) => T | PromiseLike<T>;

/** What a body can do with its own task. The members survive destructuring. */
export interface TaskContext<P = unknown> {
  /** Aborts when the task is canceled or times out. Pass it to whatever the body waits for. */
  readonly signal: AbortSignal;
  /** The task that this body belongs to. */
  readonly task: Task<unknown>;
  /** The scheduler that runs the body, or the default one under `hideScheduler`. */
  readonly scheduler: TaskScheduler;
  /**
   * Starts a child, on the default scheduler unless given one. This task waits for the child,
   * passes a cancel on to it, and takes on its fault if nobody else observes that.
   */
  readonly spawn: <C, Q = unknown>(body: TaskBody<C, Q>, options?: TaskOptions) => Task<C, Q>;
  /** Sends a value to `task.progress$`. Does nothing once the task has settled. */
  readonly report: (progress: P) => void;
  /**
   * Adds a clean-up. Clean-ups run after the children, last in first out, and are awaited. A cancel
   * does not skip them.
   */
  readonly defer: (cleanup: () => unknown) => void;
  /** Throws `TaskCanceledError` after a cancel or a time-out. Works in a synchronous loop. */
  readonly throwIfCanceled: () => void;
}

/** How to give up on a wait. */
export interface WaitOptions {
  /** Requests a cancel when it aborts. */
  signal?: AbortSignal | undefined;
  /**
   * Faults the task with `TaskTimeoutError` after this long. It counts from the start of the body,
   * or from the call if there is no body. Default: no limit.
   */
  timeoutMs?: number | undefined;
}

/** Options for any task. Those about running have no effect on a task without a body. */
export interface TaskOptions extends WaitOptions {
  /** Shown in errors, reports and the inspector. */
  name?: string | undefined;
  /** Where the body runs. Default: `TaskScheduler.default`. */
  scheduler?: SchedulerLike | undefined;
  /** Any data, kept as `task.state`. */
  state?: unknown;
  /** For the scheduler: higher goes first. Default: 0. */
  priority?: number | undefined;
  /** For the scheduler: tasks with the same key share a per-key limit. Default: no key. */
  key?: unknown;
  /** For the scheduler: how much of a rate one start spends. Default: 1. */
  weight?: number | undefined;
  /** For the scheduler: asks for a worker of the task's own. Default: false. */
  longRunning?: boolean | undefined;
  /** Starts the body behind pending I/O, not in a microtask. Default: false. */
  preferFairness?: boolean | undefined;
  /** Makes `spawn` start independent tasks, not children. Default: false. */
  denyChildAttach?: boolean | undefined;
  /** Shows the body the default scheduler in place of its own. Default: false. */
  hideScheduler?: boolean | undefined;
  /** Queues this task's continuations even if they ask to run inline. Default: false. */
  runContinuationsAsynchronously?: boolean | undefined;
}

/** Options for a task that starts when another has settled. */
export interface ContinuationOptions extends TaskOptions {
  /** The antecedent's outcomes to run on. On any other it is canceled. Default: all three. */
  when?: Outcome | readonly Outcome[] | undefined;
  /** Puts off a cancel until the scheduler would run the body. Default: false. */
  lazyCancellation?: boolean | undefined;
  /** Runs the body inline, as the antecedent settles, if the scheduler allows. Default: false. */
  executeSynchronously?: boolean | undefined;
}

/** Options for a task that starts when several others have settled, or one of them. */
export type JoinOptions = Omit<ContinuationOptions, 'when'>;

/** What a fan-in takes: tasks or promises, in any iterable. An array literal is read as a tuple. */
export type TaskInputs = Iterable<PromiseLike<unknown>> | [];

/** The task that stands for an input: itself, or the one that wraps a promise. */
export type TaskOf<Input> = Input extends Task<unknown> ? Input : Task<Awaited<Input>>;

/** The tasks that stand for a fan-in's inputs, in order. */
export type TasksOf<Inputs> = Inputs extends readonly unknown[]
  ? { -readonly [Index in keyof Inputs]: TaskOf<Inputs[Index]> }
  : Inputs extends Iterable<infer Input>
    ? TaskOf<Input>[]
    : never;

/** The results of a fan-in's inputs, in order. */
export type ResultsOf<Inputs> = Inputs extends readonly unknown[]
  ? { -readonly [Index in keyof Inputs]: Awaited<Inputs[Index]> }
  : Inputs extends Iterable<infer Input>
    ? Awaited<Input>[]
    : never;

/** A settled input of a fan-in. The task is wrapped because `await` would unwrap a bare one. */
export interface SettledInput<Settled = Task<unknown>> {
  readonly task: Settled;
  /** Its position among the inputs. */
  readonly index: number;
}
