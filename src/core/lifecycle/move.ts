import { InvalidTaskStateError } from '../faults/errors.js';
import { hooks } from '../runtime/hooks.js';
import type { Cell, Listener } from './cell.js';
import { labelOf, taskOf } from './face.js';
import { atomically, propagate } from './propagation.js';
import { MOVE_NAMES, nextStatus, Status, STATUS_NAMES, type Move } from './table.js';

/** The only place where a status changes. Subscribers may run, so check the status afterwards. */
export function move(cell: Cell, by: Move): void {
  const from = cell.status;
  const to = nextStatus(from, by);
  if (to === undefined) {
    throw new InvalidTaskStateError(
      `${labelOf(cell)} is ${STATUS_NAMES[from]}, so it cannot ${MOVE_NAMES[by]}.`,
    );
  }
  cell.status = to;
  if (hooks.active) moveWatched(cell, from, to);
  else if (cell.extras !== undefined && to < Status.RanToCompletion) announceStatus(cell, to);
}

// Everyone hears of this change before anything that a hook propagates can cause the next.
function moveWatched(cell: Cell, from: Status, to: Status): void {
  atomically(() => {
    if (to < Status.RanToCompletion) announceStatus(cell, to);
    hooks.moved(taskOf(cell), STATUS_NAMES[from], STATUS_NAMES[to]);
  }, undefined);
}

function announceStatus(cell: Cell, status: Status): void {
  announce(cell, (listener) => listener.status?.(status));
}

/** Tells those who listen now, in order, even if one of them causes the next announcement. */
export function announce(cell: Cell, tell: (listener: Listener) => void): void {
  const listeners = cell.extras?.listeners;
  if (listeners !== undefined) propagate((audience) => audience.forEach(tell), [...listeners]);
}
