import type { SchedulerLike } from 'rxjs';
import type { RunPolicy } from '../operators/index.js';
import type { RetryPolicy } from '../schedulers/index.js';

/** Options for a `TaskRunner`. */
export interface TaskRunnerOptions<Input = unknown> {
  /** What happens to a run that comes while `concurrency` others with its key are going. */
  policy: RunPolicy;
  /** How many runs with one key may go at once. Default: 1, or no limit under `merge`. */
  concurrency?: number | undefined;
  /**
   * Applies the policy and the debounce to each key apart. Keys are compared as in a `Map`, and
   * the `scheduler` sees them too. An idle key is forgotten. Default: all runs share one key.
   */
  key?: ((input: Input) => unknown) | undefined;
  /**
   * Holds a run back for this long before the policy sees it. A newer run with its key cancels it
   * meanwhile. Under `join`, a run that can share one that is going does so at once. Default: 0.
   */
  debounceMs?: number | undefined;
  /** Tries a faulted run again. The run keeps its slot between attempts. Default: one attempt. */
  retry?: RetryPolicy | undefined;
  /** Faults an attempt with `TaskTimeoutError` this long after its body began. Default: no limit. */
  timeoutMs?: number | undefined;
  /** Where bodies run, once the policy has let them. Default: `TaskScheduler.default`. */
  scheduler?: SchedulerLike | undefined;
  /** Cancels every run when it aborts, later ones included. */
  signal?: AbortSignal | undefined;
  /** The name of each run's task, shown in errors, reports and the inspector. */
  name?: string | undefined;
}

/**
 * What a view needs to know of a runner. It is frozen, and each change makes a new one. Testing for
 * `status === 'ranToCompletion'` tells TypeScript that there is a `result`.
 */
export type TaskRunnerState<Input, Output, Progress = unknown> = {
  /** How many runs the policy has started that have yet to end. One that it has canceled is left out. */
  readonly running: number;
  /** How many runs are debouncing, or waiting their turn. */
  readonly queued: number;
  /** The input of the newest run that has started. */
  readonly input: Input | undefined;
  /** What the newest run that has started faulted with, if it did. A cancel is no error. */
  readonly error: unknown;
  /** The latest progress of the newest run that has started. */
  readonly progress: Progress | undefined;
} & (
  | {
      /**
       * `idle` at first, and `running` while any run is debouncing, queued or going. After that,
       * the outcome of the newest run that the policy did not drop.
       */
      readonly status: 'idle' | 'running' | 'faulted' | 'canceled';
      /**
       * The result of the newest run that succeeded. It stays while later runs go or fail. A
       * canceled run writes none, and counts as `canceled`, even if its body returns a value.
       */
      readonly result: Output | undefined;
    }
  | { readonly status: 'ranToCompletion'; readonly result: Output }
);
