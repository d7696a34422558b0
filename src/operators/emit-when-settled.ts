import { post, taskOf, whenSettled, type Cell, type Waiter } from '../core/index.js';

const MAX_DEPTH = 16;
let depth = 0;

/**
 * As `whenSettled`, for a waiter that emits to a subscriber. `mergeMap` takes its next value from
 * inside the end of the last, so a backlog of tasks that have already settled would overflow the
 * stack. Past a small depth, the waiter is told from the run loop instead.
 */
export function emitWhenSettled(cell: Cell, waiter: Waiter): void {
  if (!taskOf(cell).isCompleted) whenSettled(cell, waiter);
  else if (depth >= MAX_DEPTH) post((settled) => waiter.settled(settled), cell);
  else {
    depth++;
    waiter.settled(cell);
    // `catchError` and `retry` go on only after this call has returned, so an error counts for longer.
    if (taskOf(cell).isCompletedSuccessfully) leave();
    else post(leave, undefined);
  }
}

function leave(): void {
  depth--;
}
