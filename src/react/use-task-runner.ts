import { useEffect, useMemo } from 'react';
import { checkBody, type Task, type TaskFunction } from '../core/index.js';
import {
  checkRunnerOptions,
  IDLE_STATE,
  type TaskRunnerOptions,
  type TaskRunnerState,
} from '../runner/index.js';
import { useComponentRuns } from './use-component-runs.js';
import { useStateStore } from './use-state-store.js';

/** What `useTaskRunner` gives: the state, and functions that never change. */
export type UseTaskRunnerResult<Input, Output, Progress = unknown> = TaskRunnerState<
  Input,
  Output,
  Progress
> & {
  /** Asks for a run, as `TaskRunner.run` does. After the unmount it gives a canceled task. */
  readonly run: (input: Input) => Task<Output, Progress>;
  /** Cancels every run that is debouncing, queued or going. */
  readonly cancel: (reason?: unknown) => void;
  /** As `cancel`, and the state goes back to `idle`. */
  readonly reset: () => void;
};

/**
 * A `TaskRunner` that belongs to a component, for work that an event starts. A body is that of the
 * newest render as it begins, and a run takes the options of the newest render as it is asked for.
 * A new `concurrency` also holds for those that wait. Runs are canceled when the component
 * unmounts, or when an `Activity` hides it.
 *
 * @example
 * ```ts
 * import { useTaskRunner } from 'taskloom/react';
 *
 * export function useSubmit(url: string) {
 *   const { run, status } = useTaskRunner(
 *     (body: FormData, { signal }) => fetch(url, { method: 'POST', body, signal }),
 *     { policy: 'exhaust' },
 *   );
 *   return { submit: run, isBusy: status === 'running' };
 * }
 * ```
 */
export function useTaskRunner<Input = void, Output = unknown, Progress = unknown>(
  body: TaskFunction<Input, Output, Progress>,
  options: TaskRunnerOptions<Input>,
): UseTaskRunnerResult<Input, Output, Progress> {
  checkBody('useTaskRunner', body);
  const settings = checkRunnerOptions('useTaskRunner', options);
  const { manager, run, cancel, reset } = useComponentRuns(body, settings);
  const state = useStateStore(manager.store, IDLE_STATE);
  // StrictMode and Activity run effects again with the state kept, so this must not dispose.
  useEffect(() => cancel, [cancel]);
  const result = useMemo(() => ({ ...state, run, cancel, reset }), [state, run, cancel, reset]);
  return result as UseTaskRunnerResult<Input, Output, Progress>;
}
