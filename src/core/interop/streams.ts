import { Observable, type TeardownLogic } from 'rxjs';
import {
  extrasOf,
  isSettled,
  removeWaiter,
  whenSettled,
  type Cell,
  type Listener,
  type Waiter,
} from '../lifecycle/cell.js';
import type { TaskStatus } from '../lifecycle/machine.js';
import { announce } from '../lifecycle/move.js';
import { errorOf } from '../lifecycle/outcome.js';
import { atomically } from '../lifecycle/propagation.js';
import { Status, STATUS_NAMES } from '../lifecycle/table.js';

export function reportProgress(cell: Cell, progress: unknown): void {
  if (isSettled(cell)) return;
  extrasOf(cell).progress = { latest: progress };
  announce(cell, (listener) => listener.progress?.(progress));
}

/** Calls `replay`, then tells `listener` of each change until the task settles. */
function listen(cell: Cell, listener: Listener, replay: () => void): TeardownLogic {
  if (isSettled(cell)) {
    replay();
    listener.complete();
    return;
  }
  const listeners = (extrasOf(cell).listeners ??= new Set()).add(listener);
  // If the subscriber reacts to the replay by changing the task, it hears of that afterwards.
  atomically(replay, undefined);
  return () => listeners.delete(listener);
}

export function statusStream(cell: Cell): Observable<TaskStatus> {
  return new Observable((subscriber) => {
    const status = (now: Status): void => subscriber.next(STATUS_NAMES[now]);
    return listen(cell, { status, complete: () => subscriber.complete() }, () =>
      status(cell.status),
    );
  });
}

export function progressStream<P>(cell: Cell): Observable<P> {
  return new Observable((subscriber) => {
    const progress = (latest: unknown): void => subscriber.next(latest as P);
    return listen(cell, { progress, complete: () => subscriber.complete() }, () => {
      const reported = cell.extras?.progress;
      if (reported !== undefined) progress(reported.latest);
    });
  });
}

/** Emits the result and completes, or errors. Unsubscribing only stops watching. */
export function resultStream<T>(cell: Cell): Observable<T> {
  return new Observable((subscriber) => {
    const waiter: Waiter = {
      settled() {
        if (subscriber.closed) return;
        if (cell.status !== Status.RanToCompletion) return subscriber.error(errorOf(cell));
        subscriber.next(cell.value as T);
        subscriber.complete();
      },
    };
    whenSettled(cell, waiter);
    return () => removeWaiter(cell, waiter);
  });
}
