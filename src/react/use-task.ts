import { useEffect, useMemo, useState, useSyncExternalStore } from 'react';
import { BehaviorSubject } from 'rxjs';
import {
  check,
  checkBody,
  leftOut,
  postNextTurn,
  type Rule,
  type Task,
  type TaskBody,
} from '../core/index.js';
import {
  checkRunnerOptions,
  IDLE_STATE,
  type TaskRunnerOptions,
  type TaskRunnerState,
} from '../runner/index.js';
import { useComponentRuns, type ComponentRuns } from './use-component-runs.js';
import { useStateStore } from './use-state-store.js';

/**
 * Options for `useTask`: those of a `TaskRunner` with one key. `policy` says what `rerun` does while
 * a run is going. Default: `switch`.
 */
export type UseTaskOptions = Partial<Omit<TaskRunnerOptions, 'key'>>;

/** What `useTask` gives: the state, and functions that never change. */
export type UseTaskResult<Output, Progress = unknown> = TaskRunnerState<
  undefined,
  Output,
  Progress
> & {
  /** Runs the body again, as for a refresh button. */
  readonly rerun: () => Task<Output, Progress>;
  /** Cancels the run. */
  readonly cancel: (reason?: unknown) => void;
};

const depsRule: Rule = { expected: 'an array, such as [userId] or []', hasType: Array.isArray };

// React gives up at 50 nested updates, but it says so by a throw that `state$` does not pass back.
const MAX_RESTARTS = 48;

/** Each list of deps gets a token. This knows the token whose effect has asked for a run. */
class DepsEffect {
  readonly token$ = new BehaviorSubject<object | undefined>(undefined);
  /** How often the deps have changed in this turn since a render last left them alone. */
  private restarts = 0;

  constructor(private readonly runs: ComponentRuns) {}

  // It takes no argument, so that a click handler's event does not become the input.
  readonly rerun = (): Task<unknown> => this.runs.run();

  readonly subscribe = (notify: () => void): (() => void) => {
    const subscription = this.token$.subscribe(notify);
    return () => subscription.unsubscribe();
  };

  readonly forgetRestarts = (): void => void (this.restarts = 0);

  start(token: object): () => void {
    if (this.restarts++ === 0) postNextTurn(this.forgetRestarts, undefined);
    if (this.restarts > MAX_RESTARTS) {
      throw new TypeError(
        'useTask: deps change at every render, so the task restarts without end. List plain values, or wrap an object, array or function in useMemo.',
      );
    }
    this.rerun();
    this.token$.next(token);
    return () => {
      this.token$.next(undefined);
      this.runs.manager.store.forgetNewestStarted();
      this.runs.cancel();
    };
  }
}

/** What a render shows between new deps and their effect, beside the result that it had. */
const ABOUT_TO_RUN = {
  status: 'running',
  running: 0,
  queued: 1,
  error: undefined,
  progress: undefined,
};

/**
 * Runs `body` when the component mounts, and again when `deps` change. The old run is canceled
 * then, and when the component unmounts or an `Activity` hides it.
 *
 * `status` is `running` from the first render with new deps, and on a server, where nothing starts.
 * `result` stays until a newer run succeeds. Deps that change at every render throw a `TypeError`.
 *
 * @example
 * ```ts
 * import { useTask } from 'taskloom/react';
 *
 * export function useGreeting(id: string) {
 *   const { status, result } = useTask(
 *     async ({ signal }) => (await fetch(`/names/${id}`, { signal })).text(),
 *     [id],
 *   );
 *   return status === 'ranToCompletion' ? `Hello, ${result}` : 'Hello';
 * }
 * ```
 */
export function useTask<Output, Progress = unknown>(
  body: TaskBody<Output, Progress>,
  deps: readonly unknown[],
  options?: UseTaskOptions,
): UseTaskResult<Output, Progress> {
  checkBody('useTask', body);
  check('useTask', 'deps', deps, depsRule);
  const settings = checkRunnerOptions('useTask', options, 'switch');
  if (settings.key) check('useTask', 'key', settings.key, leftOut('the body has no input'));
  const runs = useComponentRuns<unknown, Progress>((_, context) => body(context), settings);
  const [effect] = useState(() => new DepsEffect(runs));
  const token = useMemo(() => ({}), deps);
  const state = useStateStore(runs.manager.store, IDLE_STATE);
  const hasEffectRun = useSyncExternalStore(
    effect.subscribe,
    () => effect.token$.value === token,
    () => false,
  );
  useEffect(() => effect.start(token), [effect, token]);
  useEffect(() => {
    if (hasEffectRun) effect.forgetRestarts();
  }, [effect, hasEffectRun]);
  const { rerun } = effect;
  const { cancel } = runs;
  const result = useMemo(
    () => ({ ...state, ...(!hasEffectRun && ABOUT_TO_RUN), rerun, cancel }),
    [state, hasEffectRun, rerun, cancel],
  );
  return result as UseTaskResult<Output, Progress>;
}
