import { describeError } from '../arguments/describe.js';
import { pollCancel } from '../cancellation/cancel.js';
import { TaskSchedulerError } from '../faults/errors.js';
import { Fault } from '../faults/fault.js';
import { reportUnobserved } from '../faults/unobserved.js';
import { Flag, isQueued, type Cell, type Port } from '../lifecycle/cell.js';
import { labelOf } from '../lifecycle/face.js';
import { move } from '../lifecycle/move.js';
import { settle } from '../lifecycle/settle.js';
import { Move, Status } from '../lifecycle/table.js';

/** Hands a task to its scheduler, unless it has been canceled. */
export function schedule(cell: Cell, inline: boolean): void {
  pollCancel(cell);
  if (cell.status >= Status.WaitingToRun) return;
  move(cell, Move.Schedule);
  if (!isQueued(cell)) return;
  const port = cell.port as Port;
  try {
    if (!(inline && port.tryInline(cell))) port.queue(cell);
  } catch (error) {
    if (isQueued(cell)) settle(cell, Move.Fault, Fault.of(refusal(cell, error)));
    else reportUnobserved(cell, refusal(cell, error));
  } finally {
    cell.flags &= ~Flag.BeingQueued;
  }
}

function refusal(cell: Cell, error: unknown): TaskSchedulerError {
  if (error instanceof TaskSchedulerError) return error;
  const message = `${labelOf(cell)} was refused by its scheduler: ${describeError(error)}`;
  return new TaskSchedulerError(message, { cause: error });
}
