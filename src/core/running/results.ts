import { cancelBehind } from '../cancellation/request.js';
import { pollCancel } from '../cancellation/cancel.js';
import { Fault } from '../faults/fault.js';
import type { Cell } from '../lifecycle/cell.js';
import { Move, type Ending } from '../lifecycle/table.js';

/** The promise behind a thenable, or `undefined` for a plain value. `then` is read only once. */
export function asPromise(value: unknown): Promise<unknown> | undefined {
  if (value instanceof Promise) return value;
  if ((typeof value !== 'object' || value === null) && typeof value !== 'function') {
    return undefined;
  }
  const { then } = value as Partial<PromiseLike<unknown>>;
  if (typeof then !== 'function') return undefined;
  return new Promise((resolve, reject) => void then.call(value, resolve, reject));
}

/** Ends a task with an error that escaped: as a cancel where it stands for one, else as a fault. */
export function endWithError(
  cell: Cell,
  error: unknown,
  end: (cell: Cell, ending: Ending, value: unknown) => void,
): void {
  const cancel = cancelBehind(error, pollCancel(cell));
  if (cancel === undefined) end(cell, Move.Fault, Fault.of(error));
  else end(cell, Move.Cancel, cancel);
}
