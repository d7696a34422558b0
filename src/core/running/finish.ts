import { pollCancel } from '../cancellation/cancel.js';
import { cancelBehind } from '../cancellation/request.js';
import { Fault } from '../faults/fault.js';
import { extrasOf, Flag, isSettled, type Cell, type Extras } from '../lifecycle/cell.js';
import { taskOf } from '../lifecycle/face.js';
import { move } from '../lifecycle/move.js';
import { settle } from '../lifecycle/settle.js';
import { Move, Status, type Ending } from '../lifecycle/table.js';
import { hooks } from '../runtime/hooks.js';
import { failFast, Family } from './family.js';
import { asPromise } from './results.js';

export function familyOf(cell: Cell): Family {
  return (extrasOf(cell).family ??= new Family(cell, advance)) as Family;
}

/** The body has ended. The task settles once its children and clean-ups have too. */
export function endBody(cell: Cell, ending: Ending, value: unknown): void {
  const { extras } = cell;
  if (extras === undefined) {
    settle(cell, ending, value);
    return;
  }
  if (cell.flags & Flag.FailFast && ending !== Move.Succeed && pollCancel(cell) === undefined) {
    failFast(cell, cell, value instanceof Fault ? value : undefined);
  }
  extras.ending = ending;
  cell.value = value;
  advance(cell);
}

function advance(cell: Cell): void {
  const extras = extrasOf(cell);
  while (extras.ending !== undefined && !extras.cleaning && !isSettled(cell)) {
    if (extras.family !== undefined && extras.family.children.size > 0) {
      if (cell.status === Status.Running) move(cell, Move.WaitForChildren);
      return;
    }
    const cleanup = extras.cleanups?.pop();
    if (cleanup !== undefined) runCleanup(cell, extras, cleanup);
    else if (!noticesCancel(cell)) conclude(cell, extras, extras.ending);
  }
}

// Noticing runs abort listeners, which may spawn or defer, so the caller has to look again.
function noticesCancel(cell: Cell): boolean {
  return cell.request === undefined && pollCancel(cell) !== undefined;
}

function runCleanup(cell: Cell, extras: Extras, cleanup: () => unknown): void {
  const failed = (error: unknown): void => {
    const request = pollCancel(cell);
    if (request === undefined || cancelBehind(error, request) === undefined) {
      (extras.cleanupErrors ??= []).push(error);
    }
  };
  const resume = (): void => {
    extras.cleaning = false;
    advance(cell);
  };
  const start = (): Promise<unknown> | undefined => asPromise(cleanup());
  const call = (): unknown => (hooks.active ? hooks.around(taskOf(cell), start) : start());
  extras.cleaning = true;
  try {
    const pending = cell.asyncContext ? cell.asyncContext.runInAsyncScope(call, undefined) : call();
    if (pending instanceof Promise) return void pending.then(undefined, failed).then(resume);
  } catch (error) {
    failed(error);
  }
  extras.cleaning = false;
}

function conclude(cell: Cell, extras: Extras, ending: Ending): void {
  const family = extras.family as Family | undefined;
  const own: unknown[] = extras.timedOut ? [cell.request?.reason] : [];
  if (ending === Move.Fault) own.push(cell.value);
  const others = [...(family?.close() ?? []), ...(extras.cleanupErrors ?? [])];
  extras.cleanupErrors = undefined;

  if (own.length > 0) settle(cell, Move.Fault, Fault.of(own[0], [...own.slice(1), ...others]));
  else if (others.length > 0) settle(cell, Move.Fault, Fault.gathered(others));
  else if (cell.flags & Flag.FailFast && ending === Move.Succeed && family?.lostChildToCancel) {
    settle(cell, Move.Cancel, cell.request);
  } else settle(cell, ending, cell.value);
}
