import type { Observable } from 'rxjs';
import { checkBody, type Task, type TaskFunction } from '../core/index.js';
import { checkRunnerOptions, type RunnerSettings } from './options.js';
import { RunManager } from './run-manager.js';
import type { AnyBody } from './run.js';
import type { TaskRunnerOptions, TaskRunnerState } from './types.js';

/**
 * Runs one function again and again, with a policy for a call that comes while another is going,
 * and keeps a state for a view to show. It knows no framework.
 *
 * A fault is observed once its task is awaited, or a subscriber has been given it as `state.error`.
 * Any other goes to `unobservedFaults$`. A dropped run that nobody awaits is silent.
 *
 * @example
 * ```ts
 * import { TaskRunner } from 'taskloom';
 *
 * const search = new TaskRunner(
 *   async (query: string, { signal }) => (await fetch(`/search?q=${query}`, { signal })).text(),
 *   { policy: 'switch', debounceMs: 200 },
 * );
 * search.state$.subscribe(({ status, result }) => console.log(status, result));
 * search.run('lis');
 * search.run('lisbon');
 * ```
 */
export class TaskRunner<Input = void, Output = unknown, Progress = unknown>
  implements Disposable, AsyncDisposable
{
  readonly #manager: RunManager;

  /** Starts nothing. Throws for a missing or unknown `policy`, with advice on which to pick. */
  constructor(body: TaskFunction<Input, Output, Progress>, options: TaskRunnerOptions<Input>) {
    checkBody('TaskRunner', body);
    const settings = checkRunnerOptions('TaskRunner', options) as RunnerSettings<unknown>;
    this.#manager = new RunManager(body as AnyBody, settings);
  }

  /** The present state. It is the same object until something in it changes. */
  get state(): TaskRunnerState<Input, Output, Progress> {
    return this.#manager.store.state as TaskRunnerState<Input, Output, Progress>;
  }

  /**
   * The state at once, then each change. It is always the same object, never errors, and completes
   * after `dispose`. Unsubscribing cancels nothing.
   */
  get state$(): Observable<TaskRunnerState<Input, Output, Progress>> {
    return this.#manager.store.state$ as Observable<TaskRunnerState<Input, Output, Progress>>;
  }

  /** `'TaskRunner'`. Vue's `reactive` does not wrap an object that has a tag of its own. */
  get [Symbol.toStringTag](): string {
    return 'TaskRunner';
  }

  /**
   * Asks for a run, and gives its task, which is canceled if the policy drops the run. The reason
   * is then an `AbortError` that says so. The body runs in the caller's async context.
   * If `key` throws, so does this call.
   *
   * Canceling the task cancels this run alone; under `join`, the shared body is canceled once all
   * who share it are. A canceled body keeps its slot until it has ended, except under `switch`.
   * Under `exhaust` and `join`, a new run waits for such a body, and is neither dropped nor joined.
   */
  run(input: Input): Task<Output, Progress> {
    return this.#manager.run(input) as Task<Output, Progress>;
  }

  /** Cancels every run that is debouncing, queued or going. The runner can still be used. */
  cancel(reason?: unknown): void {
    this.#manager.cancel(reason);
  }

  /** As `cancel`, and the state goes back to `idle` at once, with no result or error. */
  reset(): void {
    this.#manager.reset();
  }

  /** As `cancel`, for good: a later `run` gives a canceled task. */
  dispose(): void {
    this.#manager.dispose();
  }

  /** Calls `dispose`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** Calls `dispose`, and waits for every body to end. */
  [Symbol.asyncDispose](): Promise<void> {
    this.dispose();
    return this.#manager.whenIdle();
  }
}
