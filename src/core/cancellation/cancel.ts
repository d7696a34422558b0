import { TaskTimeoutError } from '../faults/errors.js';
import { extrasOf, Flag, isSettled, type Cell } from '../lifecycle/cell.js';
import { labelOf, taskOf } from '../lifecycle/face.js';
import { atomically, propagate } from '../lifecycle/propagation.js';
import { settle } from '../lifecycle/settle.js';
import { Move, Status } from '../lifecycle/table.js';
import { clock } from '../runtime/clock.js';
import { hooks } from '../runtime/hooks.js';
import { CancelRequest } from './request.js';
import { requestOf } from './signals.js';

// Keeps a check cheap in a very deep tree. A signal further up still arrives by its listener.
const MOST_GUARDS_POLLED = 64;

/** Requests a cancel of the task and of everything below it. The first request stands. */
export function requestCancel(cell: Cell, request: CancelRequest): void {
  if (cell.request !== undefined || isSettled(cell)) return;
  cell.request = request;
  atomically(cell.extras?.family === undefined ? deliver : deliverToTree, cell);
}

/** As `requestCancel`, for `cancel(reason)`: a signal or deadline that came first still wins. */
export function cancelWithReason(cell: Cell, reason: unknown): void {
  if (!isSettled(cell) && pollCancel(cell) === undefined) {
    requestCancel(cell, new CancelRequest(reason));
  }
}

// The whole tree is marked before any of it hears, so no listener can see a child not yet canceled.
function deliverToTree(root: Cell): void {
  const reached = [root];
  for (const cell of reached) {
    for (const child of cell.extras?.family?.children ?? []) {
      if (child.request !== undefined || isSettled(child)) continue;
      child.request = root.request;
      reached.push(child);
    }
  }
  for (const cell of reached) deliver(cell);
}

function deliver(cell: Cell): void {
  if (isSettled(cell)) return;
  if (hooks.active) hooks.cancelRequested(taskOf(cell));
  if (cell.status >= Status.Running || cell.flags & Flag.Lazy) {
    propagate(tellTask, cell);
    return;
  }
  const wasQueued = cell.status === Status.WaitingToRun;
  settle(cell, Move.Cancel, cell.request);
  if (wasQueued) cell.port?.dequeue(cell);
}

function tellTask({ extras, wait, request }: Cell): void {
  extras?.timer?.cancel();
  extras?.controller?.abort(request?.reason);
  wait?.cancelRequested?.(request?.reason);
}

/**
 * The task's cancel request, if any. A signal that has aborted counts even before its listeners
 * have run, and so does a deadline that has passed before its timer has.
 */
export function pollCancel(cell: Cell): CancelRequest | undefined {
  let guard = cell.flags & (Flag.HasSignal | Flag.HasDeadline) ? cell : cell.parent?.guard;
  for (let polled = 0; guard !== undefined && polled < MOST_GUARDS_POLLED; polled++) {
    if (cell.request !== undefined) break;
    const { signal } = guard.options;
    if (signal?.aborted) requestCancel(guard, requestOf(signal));
    else if (guard.flags & Flag.HasDeadline && clock.elapsed() >= extrasOf(guard).deadline) {
      timeOut(guard);
    }
    guard = guard.parent?.guard;
  }
  return cell.request;
}

/** Starts the clock on a body that has a `timeoutMs`. */
export function startDeadline(cell: Cell, timeoutMs: number): void {
  const extras = extrasOf(cell);
  cell.flags |= Flag.HasDeadline;
  extras.deadline = clock.elapsed() + timeoutMs;
  extras.timer = clock.startTimer(timeoutMs, timeOut, cell);
}

export function timeoutErrorOf(cell: Cell): TaskTimeoutError {
  return new TaskTimeoutError(`${labelOf(cell)} timed out after ${cell.options.timeoutMs} ms.`);
}

function timeOut(cell: Cell): void {
  if (cell.request !== undefined || isSettled(cell)) return;
  extrasOf(cell).timedOut = true;
  requestCancel(cell, new CancelRequest(timeoutErrorOf(cell)));
}

/** The signal that a body sees. The controller is made on first use. */
export function signalOf(cell: Cell): AbortSignal {
  const request = pollCancel(cell);
  const controller = (extrasOf(cell).controller ??= new AbortController());
  if (request !== undefined) controller.abort(request.reason);
  return controller.signal;
}
