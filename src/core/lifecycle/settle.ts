import { unwatchSignal } from '../cancellation/signals.js';
import { observe, routeFault } from '../faults/observation.js';
import { Flag, isSettled, removeWaiter, type Cell, type Extras, type Waiter } from './cell.js';
import { move } from './move.js';
import { propagate } from './propagation.js';
import { Move, Status, type Ending } from './table.js';

/** Ends a task. `value` is its result, its `Fault` or its `CancelRequest`. */
export function settle(cell: Cell, ending: Ending, value: unknown): void {
  if (cell.settled !== undefined) {
    removeWaiter(cell.value as Cell, cell as Waiter);
    cell.settled = cell.wait = undefined;
  }
  cell.value = value;
  cell.body = undefined;
  cell.asyncContext = undefined;
  move(cell, ending);
  propagate(notify, cell);
}

export function trySettle(cell: Cell, ending: Ending, value: unknown): boolean {
  if (isSettled(cell)) return false;
  settle(cell, ending, value);
  return true;
}

/** Reads how a settled task ended, for a reader that thereby becomes responsible for its fault. */
export function receiveEnding(source: Cell): Ending {
  if (source.status === Status.RanToCompletion) return Move.Succeed;
  if (source.status === Status.Canceled) return Move.Cancel;
  observe(source);
  return Move.Fault;
}

function notify(cell: Cell): void {
  const { wait, waiters, parent, extras } = cell;
  if (cell.flags & Flag.HasSignal) unwatchSignal(cell.options.signal as AbortSignal, cell);
  if (wait !== undefined) {
    cell.wait = undefined;
    wait.detach();
  }
  if (extras !== undefined) closeExtras(cell, extras);
  if (waiters !== undefined) {
    if (waiters instanceof Set) for (const waiter of waiters) waiter.settled(cell);
    else waiters.settled(cell);
  }
  // Waiters go first, so that a parent does not take a fault that one of them receives.
  if (cell.status === Status.Faulted) routeFault(cell);
  else cell.parent = undefined;
  cell.waiters = undefined;
  parent?.settled(cell);
}

function closeExtras(cell: Cell, extras: Extras): void {
  const { listeners } = extras;
  extras.timer?.cancel();
  extras.timer = undefined;
  extras.listeners = undefined;
  for (const listener of listeners ?? []) {
    listener.status?.(cell.status);
    listener.complete();
  }
}
