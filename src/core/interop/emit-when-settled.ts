import { Status } from '../lifecycle/table.js';
import { isSettled, type TaskRecord, type Waiter } from '../lifecycle/task-record.js';
import { addWaiter } from '../lifecycle/waiters.js';
import { post } from '../runtime/run-loop.js';

const MAX_DEPTH = 16;
let depth = 0;

/**
 * As `whenSettled`, for a waiter that emits to a subscriber. `mergeMap` takes its next value from
 * inside the end of the last, so a backlog of tasks that have already settled would overflow the
 * stack. Past a small depth, the waiter is told from the run loop, even if it has been removed.
 */
export function emitWhenSettled(task: TaskRecord, waiter: Waiter): void {
  if (!isSettled(task)) addWaiter(task, waiter);
  else if (depth >= MAX_DEPTH) post((settled) => waiter.settled(settled), task);
  else {
    depth++;
    waiter.settled(task);
    // `catchError` and `retry` go on after this call has returned, so an error counts for longer.
    if (task.statusCode === Status.RanToCompletion) leave();
    else post(leave, undefined);
  }
}

function leave(): void {
  depth--;
}
