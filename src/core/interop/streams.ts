import { Observable, type TeardownLogic } from 'rxjs';
import {
  extrasOf,
  Flag,
  isSettled,
  Streams,
  type Listener,
  type TaskRecord,
  type Waiter,
} from '../lifecycle/task-record.js';
import { removeWaiter } from '../lifecycle/waiters.js';
import type { TaskStatus } from '../lifecycle/machine.js';
import { announce } from '../lifecycle/transition.js';
import { errorOf } from '../lifecycle/outcome.js';
import { atomically } from '../lifecycle/propagation.js';
import { Status, STATUS_NAMES } from '../lifecycle/table.js';
import { emitWhenSettled } from './emit-when-settled.js';

function streamsOf(task: TaskRecord): Streams {
  task.setFlag(Flag.HasStreams);
  return (extrasOf(task).streams ??= new Streams());
}

export function reportProgress(task: TaskRecord, progress: unknown): void {
  if (isSettled(task)) return;
  streamsOf(task).progress = { latest: progress };
  announce(task, (listener) => listener.progress?.(progress));
}

/** Calls `replay`, then tells `listener` of each change until the task settles. */
function listen(task: TaskRecord, listener: Listener, replay: () => void): TeardownLogic {
  if (isSettled(task)) {
    replay();
    listener.complete();
    return;
  }
  const listeners = (streamsOf(task).listeners ??= new Set()).add(listener);
  // If the subscriber reacts to the replay by changing the task, it hears of that afterwards.
  atomically(replay, undefined);
  return () => listeners.delete(listener);
}

/** Always the same object for a task, as frameworks subscribe again when it changes. */
export function statusStream(task: TaskRecord): Observable<TaskStatus> {
  return (streamsOf(task).status$ ??= new Observable((subscriber) => {
    const status = (now: Status): void => subscriber.next(STATUS_NAMES[now]);
    return listen(task, { status, complete: () => subscriber.complete() }, () =>
      status(task.statusCode),
    );
  }));
}

/** Likewise. */
export function progressStream(task: TaskRecord): Observable<unknown> {
  return (streamsOf(task).progress$ ??= new Observable((subscriber) => {
    const progress = (latest: unknown): void => subscriber.next(latest);
    return listen(task, { progress, complete: () => subscriber.complete() }, () => {
      const reported = streamsOf(task).progress;
      if (reported !== undefined) progress(reported.latest);
    });
  }));
}

/** Emits the result and completes, or errors. Unsubscribing only stops watching. */
export function resultStream<T>(task: TaskRecord): Observable<T> {
  return new Observable((subscriber) => {
    const waiter: Waiter = {
      settled() {
        if (subscriber.closed) return;
        if (task.statusCode !== Status.RanToCompletion) return subscriber.error(errorOf(task));
        subscriber.next(task.heldValue as T);
        subscriber.complete();
      },
    };
    emitWhenSettled(task, waiter);
    return () => removeWaiter(task, waiter);
  });
}
