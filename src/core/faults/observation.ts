import { extrasOf, Flag, type Cell } from '../lifecycle/cell.js';
import { postLast, postNextTurn } from '../runtime/run-loop.js';
import type { Fault } from './fault.js';
import { reportUnobserved } from './unobserved.js';

/** Someone has received the fault, or is certain to. */
export function observe(cell: Cell): void {
  cell.flags |= Flag.Observed;
  cell.parent?.forgetFault(cell);
}

/** True while the fault is nobody's responsibility. */
export function isUnclaimed(cell: Cell): boolean {
  return (cell.flags & (Flag.Observed | Flag.Reported)) === 0 && (cell.extras?.holds ?? 0) === 0;
}

/** Hands a fault that nobody has observed to the parent, or else to the report. */
export function routeFault(cell: Cell): void {
  if (cell.flags & Flag.Observed) cell.parent = undefined;
  else if (cell.parent?.takeFault(cell) !== true) {
    cell.parent = undefined;
    // Continuations that are already queued get to look first, however long the queue is.
    postLast(checkNextTurn, cell);
  }
}

/** A fan-in has received the fault, but could still be canceled before it passes it on. */
export function holdFault(cell: Cell): void {
  extrasOf(cell).holds++;
}

export function releaseFault(cell: Cell): void {
  extrasOf(cell).holds--;
  routeFault(cell);
}

/** Puts off the report, for a reader that has yet to be handed the task. Observes nothing. */
export function postponeReport(cell: Cell): void {
  extrasOf(cell).postponements++;
}

export function resumeReport(cell: Cell): void {
  extrasOf(cell).postponements--;
  routeFault(cell);
}

function checkNextTurn(cell: Cell): void {
  if (isDue(cell)) postNextTurn(reportLast, cell);
}

function reportLast(cell: Cell): void {
  postLast(reportIfDue, cell);
}

function reportIfDue(cell: Cell): void {
  if (!isDue(cell)) return;
  cell.flags |= Flag.Reported;
  reportUnobserved(cell, (cell.value as Fault).error);
}

function isDue(cell: Cell): boolean {
  return isUnclaimed(cell) && (cell.extras?.postponements ?? 0) === 0;
}
