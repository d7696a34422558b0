import { useCallback, useSyncExternalStore } from 'react';
import type { Observable } from 'rxjs';
import { postNextTurn } from '../core/index.js';
import type { TaskRunnerState } from '../runner/index.js';

type AnyState = TaskRunnerState<unknown, unknown>;

/** A runner, or anything else that looks like one to a view. */
export interface StateSource {
  readonly state: AnyState;
  readonly state$: Observable<unknown>;
}

// React renders in a microtask, so a body that awaits between its reports would have each one
// rendered, with no paint in between.
const MAX_UPDATES_A_TURN = 16;

/** The source's state. `serverState` is what a server renders, and so what hydration starts from. */
export function useStateStore(source: StateSource, serverState: AnyState): AnyState {
  const subscribe = useCallback((notify: () => void) => watch(source, notify), [source]);
  return useSyncExternalStore(
    subscribe,
    () => source.state,
    () => serverState,
  );
}

function watch(source: StateSource, notify: () => void): () => void {
  let progress = source.state.progress;
  let updates = 0;
  const endTurn = (): void => {
    const isBehind = updates > MAX_UPDATES_A_TURN;
    updates = 0;
    if (isBehind && !subscription.closed) notify();
  };
  const subscription = source.state$.subscribe(() => {
    const { state } = source;
    const isProgress = state.status === 'running' && !Object.is(state.progress, progress);
    progress = state.progress;
    if (isProgress && updates++ === 0) postNextTurn(endTurn, undefined);
    if (!isProgress || updates <= MAX_UPDATES_A_TURN) notify();
  });
  return () => subscription.unsubscribe();
}
