import { NO_OPTIONS } from '../arguments/options.js';
import { pollCancel, requestCancel, timeoutErrorOf } from '../cancellation/cancel.js';
import { requestOf, watchSignal } from '../cancellation/signals.js';
import { Fault } from '../faults/fault.js';
import { clock } from '../runtime/clock.js';
import { hooks } from '../runtime/hooks.js';
import { captureAsyncContext } from '../runtime/async-context.js';
import type { ContinuationOptions, TaskOptions } from '../types.js';
import {
  createCell,
  extrasOf,
  Flag,
  isSettled,
  type AnyBody,
  type Cell,
  type Parent,
  type Port,
} from './cell.js';
import { taskOf } from './face.js';
import { move } from './move.js';
import { settle, trySettle } from './settle.js';
import { Move, type Ending } from './table.js';

// Every function here takes options that have been checked, and may return a task that its signal
// or its parent has already canceled.

/** A task with a body, in `created`. */
export function createCold(
  body: AnyBody,
  options: ContinuationOptions,
  port: Port,
  parent?: Parent,
): Cell {
  const cell = createCell(options);
  cell.body = body;
  cell.port = port;
  cell.asyncContext = captureAsyncContext();
  parent?.adopt(cell);
  register(cell);
  const inherited = parent && pollCancel(parent.owner);
  if (inherited !== undefined) requestCancel(cell, inherited);
  return cell;
}

/** A task in `waitingForActivation` that will get a body later. Its time-out waits for that. */
export function createWaiting(options: ContinuationOptions, flags: Flag = Flag.None): Cell {
  const cell = createCell(options);
  cell.flags = flags;
  register(cell);
  if (!isSettled(cell)) move(cell, Move.Wait);
  return cell;
}

/** A task with no body, settled from outside. A cancel or a time-out ends it at once. */
export function createPassive(options: TaskOptions): Cell {
  const cell = createWaiting(options);
  const { timeoutMs = Infinity } = options;
  if (timeoutMs !== Infinity && !isSettled(cell)) {
    extrasOf(cell).timer = clock.startTimer(timeoutMs, expire, cell);
  }
  return cell;
}

export function createSettled(ending: Ending, value: unknown): Cell {
  const cell = createWaiting(NO_OPTIONS);
  settle(cell, ending, value);
  return cell;
}

function expire(cell: Cell): void {
  trySettle(cell, Move.Fault, Fault.of(timeoutErrorOf(cell)));
}

function register(cell: Cell): void {
  const { options, parent } = cell;
  if (hooks.active) hooks.created(taskOf(cell), parent && taskOf(parent.owner));
  if (options === NO_OPTIONS) return;
  cell.flags |= Flag.HasOptions;
  if (options.lazyCancellation === true) cell.flags |= Flag.Lazy;
  if (options.runContinuationsAsynchronously === true) {
    cell.flags |= Flag.RunsContinuationsAsynchronously;
  }
  const { signal } = options;
  if (signal === undefined) return;
  cell.flags |= Flag.HasSignal;
  if (signal.aborted) requestCancel(cell, requestOf(signal));
  else watchSignal(signal, cell, requestCancel);
}
