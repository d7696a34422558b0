import type { InteropObservable, Observable, SchedulerLike, Subscribable } from 'rxjs';
import type { Rate, RetryPolicy } from '../schedulers/index.js';

/** What a pipeline can read. Node's streams, channels and pipelines are async iterables. */
export type PipelineSource<T> =
  | Iterable<T>
  | AsyncIterable<T>
  | ReadableStream<T>
  | Observable<T>
  | InteropObservable<T>
  | Subscribable<T>;

/** Options for a whole pipeline. */
export interface PipelineOptions {
  /** When it aborts, work in flight is canceled and the source is closed. Default: none. */
  signal?: AbortSignal | undefined;
  /** The name of its task, in errors, reports and the inspector. Default: `'pipeline'`. */
  name?: string | undefined;
  /**
   * What happens when an Observable source, or `pipe`, outruns its buffer. One that emits inside
   * `subscribe`, such as `range(0, 5000)`, does so before any stage runs: pass an iterable instead.
   * Default: `'fault'`, which stops the pipeline with `PipelineOverflowError`.
   */
  overflow?: 'fault' | 'dropOldest' | 'dropNewest' | undefined;
  /** How many items that buffer holds. Default: 1,024. */
  capacity?: number | undefined;
}

/** Options for a stage whose items are of type `T`. */
export interface StageOptions<T = unknown> {
  /** Shown in progress, errors and the inspector. Default: the method's name, such as `'map'`. */
  name?: string | undefined;
  /**
   * The most items that run at once. An item holds its slot until its children and clean-up have
   * ended, even past a time-out. Default: 1.
   */
  concurrency?: number | undefined;
  /** Whether results leave in the order that their items came in. Default: true. */
  ordered?: boolean | undefined;
  /**
   * How many items the stage may hold on top of `concurrency`: results not yet taken, and items
   * that wait for their key or a retry. Default: `concurrency`, or 16 times that with a `key`.
   *
   * If the pipeline ends in `toArray`, with no `take` or `pipe` on the way, the default is 64 times
   * `concurrency` for results that wait behind a slow item. A value that you give always holds.
   */
  capacity?: number | undefined;
  /** Rolling limits on how often bodies start, retries included. Default: none. */
  rate?: Rate | readonly Rate[] | undefined;
  /**
   * Items with the same key run in order, one at a time, retries included. `undefined` is no key.
   * The `scheduler` sees the key too. Default: none.
   */
  key?: ((item: T) => unknown) | undefined;
  /**
   * When to try a faulted item again, as for `withRetry`. Its slot is free during the back-off, so
   * later items can start first; `key: () => 0` rules that out. A `retryAfterMs` answer pauses the
   * stage if it has a `rate`, and its `scheduler` if that has limits. Default: never.
   */
  retry?: RetryPolicy | undefined;
  /** Faults an attempt with `TaskTimeoutError` this long after its start. Default: no limit. */
  timeoutMs?: number | undefined;
  /** Where the bodies run. Its limits hold as well. Default: `TaskScheduler.default`. */
  scheduler?: SchedulerLike | undefined;
  /**
   * What a failed item does. `'stop'` cancels the rest. `'continue'` lets them finish, and faults
   * the task at the end. A function handles the fault, and the item is skipped; it may be `async`,
   * and if it throws the pipeline stops. The item keeps its slot and its key until it has ended.
   * Default: `'stop'`.
   *
   * An item that is canceled on its own, by `scheduler.clear()` for example, is never retried. Under
   * `'stop'` it cancels the pipeline, and otherwise it counts as a failed item.
   */
  onError?: 'stop' | 'continue' | ((error: unknown, item: T) => unknown) | undefined;
}

/** Options for `forEach`: those of its stage, and a signal. `timeoutMs` applies to each attempt. */
export interface ForEachOptions<T = unknown> extends StageOptions<T> {
  /** Cancels the whole pipeline when it aborts. Default: none. */
  signal?: AbortSignal | undefined;
}

/** Options for `batch`. */
export interface BatchOptions {
  /** The most items in a batch. */
  size: number;
  /** Lets a smaller batch go once its first item has waited this long. Default: no limit. */
  maxWaitMs?: number | undefined;
}

/** The counts of one stage. */
export interface StageProgress {
  /** The stage's `name`. */
  readonly name: string;
  /** Items that wait for their key, the rate, the scheduler or a retry. */
  readonly waiting: number;
  /** Items whose task is running. */
  readonly running: number;
  /** Items that have succeeded. */
  readonly completed: number;
  /** Items that have failed for good, whatever `onError` did about it. */
  readonly failed: number;
  /** Attempts that failed and were given another. */
  readonly retried: number;
}

/** A pipeline's counts. Its task reports them at the start, at the end, and at most once a turn of the event loop. */
export interface PipelineProgress {
  /** One entry for each stage that has a function, from the source onwards. */
  readonly stages: readonly StageProgress[];
}
