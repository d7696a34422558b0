import { useMemo } from 'react';
import { Observable } from 'rxjs';
import { check, isObject, type Rule, type Task } from '../core/index.js';
import { IDLE_STATE, type TaskRunner, type TaskRunnerState } from '../runner/index.js';
import { useStateStore, type StateSource } from './use-state-store.js';

const RUNNING_STATE = Object.freeze({ ...IDLE_STATE, status: 'running', running: 1 } as const);

const NO_SOURCE: StateSource = { state: IDLE_STATE, state$: new Observable() };

const sourceRule: Rule = {
  expected: 'a Task, a TaskRunner or undefined (for a promise, use Task.from outside the render)',
  hasType: (value) => isObject(value) && ('status$' in value || 'state$' in value),
};

/**
 * The state of a task or a runner that belongs to someone else: unmounting cancels nothing. A task
 * looks like a runner with one run, which is `queued` until a body has begun. `undefined` is `idle`.
 *
 * A server, and so the hydration of its page, sees a runner as `idle` and a task as `running`.
 *
 * @example
 * ```ts
 * import type { Task } from 'taskloom';
 * import { useTaskState } from 'taskloom/react';
 *
 * export function usePercent(upload: Task<void, number>) {
 *   const { progress = 0 } = useTaskState(upload);
 *   return Math.round(progress * 100);
 * }
 * ```
 */
export function useTaskState<Output = never, Progress = never, Input = undefined>(
  source: Task<Output, Progress> | TaskRunner<Input, Output, Progress> | null | undefined,
): TaskRunnerState<Input, Output, Progress> {
  const [store, serverState] = useMemo(() => {
    if (source === undefined || source === null) return [NO_SOURCE, IDLE_STATE];
    check('useTaskState', 'source', source, sourceRule);
    return 'state$' in source ? [source, IDLE_STATE] : [sourceOf(source), RUNNING_STATE];
  }, [source]);
  return useStateStore(store, serverState) as TaskRunnerState<Input, Output, Progress>;
}

function sourceOf(task: Task<unknown>): StateSource {
  let cached: TaskRunnerState<unknown, unknown> = IDLE_STATE;
  return {
    // RxJS's `merge` would more than double what the hooks add to a bundle.
    state$: new Observable<void>((subscriber) => {
      const changed = (): void => subscriber.next();
      subscriber.add(task.status$.subscribe(changed));
      subscriber.add(task.progress$.subscribe(changed));
    }),
    get state() {
      const { status, running, progress } = cached;
      const next = stateOf(task);
      const isSame =
        next.status === status && next.running === running && Object.is(next.progress, progress);
      return isSame ? cached : (cached = Object.freeze(next));
    },
  };
}

function stateOf(task: Task<unknown>): TaskRunnerState<unknown, unknown> {
  const { status, progress } = task;
  switch (status) {
    case 'created':
      return IDLE_STATE;
    case 'waitingForActivation':
    case 'waitingToRun':
      return { ...IDLE_STATE, status: 'running', queued: 1, progress };
    case 'ranToCompletion':
      return { ...IDLE_STATE, status, result: task.result, progress };
    case 'faulted':
      return { ...IDLE_STATE, status, error: task.error, progress };
    case 'canceled':
      return { ...IDLE_STATE, status, progress };
    default:
      return { ...RUNNING_STATE, progress };
  }
}
