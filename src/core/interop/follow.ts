import { pollCancel } from '../cancellation/cancel.js';
import { cancelBehind } from '../cancellation/request.js';
import { reportUnobserved } from '../faults/unobserved.js';
import {
  Flag,
  isSettled,
  removeWaiter,
  whenSettled,
  type Cell,
  type Wait,
  type WaitDescription,
  type Waiter,
} from '../lifecycle/cell.js';
import { faces, taskOf } from '../lifecycle/face.js';
import { receiveEnding, settle } from '../lifecycle/settle.js';
import { Move } from '../lifecycle/table.js';
import { asPromise, endWithError } from '../running/results.js';

/** True if a task without a body can still be given an outcome. */
export function isOpen(cell: Cell): boolean {
  pollCancel(cell);
  return !isSettled(cell);
}

class Mirror implements Wait, Waiter {
  constructor(
    private readonly cell: Cell,
    private readonly source: Cell,
  ) {}

  settled(): void {
    if (isOpen(this.cell)) settle(this.cell, receiveEnding(this.source), this.source.value);
  }

  detach(): void {
    removeWaiter(this.source, this);
  }

  describe(): WaitDescription {
    return { text: 'the task that it follows', tasks: [taskOf(this.source)] };
  }
}

/** A wait on something outside the library, which can be neither seen into nor let go of. */
export function opaqueWait(text: string): Wait {
  return { detach: () => undefined, describe: () => ({ text }) };
}

/** Settles a task that has no body with `value`, or with its outcome if it is a task or thenable. */
export function follow(cell: Cell, value: unknown): void {
  cell.flags |= Flag.Following;
  const source = faces.cellOf(value);
  if (source === cell) return rejectPassive(cell, new TypeError('A task cannot follow itself.'));
  if (source !== undefined) {
    if (!isSettled(cell)) whenSettled(source, (cell.wait = new Mirror(cell, source)));
    return;
  }
  let promise: Promise<unknown> | undefined;
  try {
    promise = asPromise(value);
  } catch (error) {
    return rejectPassive(cell, error);
  }
  if (promise === undefined) fulfil(cell, value);
  else followPromise(cell, promise);
}

function followPromise(cell: Cell, promise: Promise<unknown>): void {
  if (!isSettled(cell)) cell.wait = opaqueWait('a promise');
  promise.then(
    (result) => fulfil(cell, result),
    (error: unknown) => rejectPassive(cell, error),
  );
}

function fulfil(cell: Cell, result: unknown): void {
  if (isOpen(cell)) settle(cell, Move.Succeed, result);
}

/** Ends a task that has no body with an error. One that comes too late is reported, not lost. */
export function rejectPassive(cell: Cell, error: unknown): void {
  if (isOpen(cell)) endWithError(cell, error, settle);
  else if (cancelBehind(error, cell.request) === undefined) reportUnobserved(cell, error);
}
