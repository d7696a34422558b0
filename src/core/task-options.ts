import type { SchedulerLike } from 'rxjs';
import type { Outcome } from './lifecycle/machine.js';

/** How to give up on a wait. */
export interface WaitOptions {
  /** Requests a cancel when it aborts. */
  signal?: AbortSignal | undefined;
  /**
   * Faults the task with `TaskTimeoutError` after this long. It counts from the start of the body,
   * or from the call if there is no body, and covers children and clean-ups. Default: no limit.
   */
  timeoutMs?: number | undefined;
}

/** Options for any task. One that nothing will read, such as `key` with no scheduler, warns once. */
export interface TaskOptions extends WaitOptions {
  /** Shown in errors, reports and the inspector. */
  name?: string | undefined;
  /**
   * Where the body runs: a `TaskScheduler`, or a scheduler of RxJS. Children and continuations do not
   * inherit it. Default: `TaskScheduler.default`.
   */
  scheduler?: SchedulerLike | undefined;
  /** Any data, kept as `task.state`. */
  state?: unknown;
  /** For the scheduler: higher goes first. Default: 0. */
  priority?: number | undefined;
  /** For the scheduler: tasks with the same key share a per-key limit. Default: no key. */
  key?: unknown;
  /** For the scheduler: how much of a rate one start spends. Default: 1. */
  weight?: number | undefined;
  /** Asks a `WorkerPool`, or a scheduler that you wrote, for a worker of the task's own. Default: false. */
  longRunning?: boolean | undefined;
  /** Starts the body behind pending I/O, not in a microtask. Default: false. */
  preferFairness?: boolean | undefined;
  /**
   * What becomes of a child's fault that nobody observes. `'gather'` keeps it, and this task faults
   * with it in the end. `'report'` sends it to `unobservedFaults$` and keeps nothing, which suits a
   * task that never ends; a scope then does not fail fast. Default: `'gather'`.
   */
  childFaults?: 'gather' | 'report' | undefined;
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
  /**
   * Puts off a cancel until the scheduler would run the body, so that the continuation cannot settle
   * before its antecedent. Default: false.
   */
  lazyCancellation?: boolean | undefined;
  /** Runs the body inline, as the antecedent settles, if the scheduler allows. Default: false. */
  executeSynchronously?: boolean | undefined;
}

/** Options for a task that starts when several others have settled, or one of them. */
export type JoinOptions = Omit<ContinuationOptions, 'when'>;

/** Options for `Task.firstSuccess`. Those about scheduling apply to each body. */
export interface FirstSuccessOptions extends TaskOptions {
  /** The head start of each body over the next. A failure ends it early. Default: 0. */
  staggerMs?: number | undefined;
}
