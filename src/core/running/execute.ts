import { pollCancel, startDeadline } from '../cancellation/cancel.js';
import { Flag, whenSettled, type Cell } from '../lifecycle/cell.js';
import { faces, taskOf } from '../lifecycle/face.js';
import { move } from '../lifecycle/move.js';
import { receiveEnding, trySettle } from '../lifecycle/settle.js';
import { Move, Status } from '../lifecycle/table.js';
import { hooks } from '../runtime/hooks.js';
import { endBody } from './finish.js';
import { asPromise, endWithError } from './results.js';

/** Told when a body's promise has ended, which can be before its task settles. Must not throw. */
export interface BodyWatcher {
  bodyEnded(cell: Cell): void;
}

let current: Cell | undefined;

/** The task whose body is running, up to its first `await`. */
export function currentCell(): Cell | undefined {
  return current;
}

/** Runs the body of a queued task, unless it has been canceled. `watcher` is told either way. */
export function execute(cell: Cell, watcher?: BodyWatcher): void {
  if (cell.status === Status.WaitingToRun) {
    const request = pollCancel(cell);
    if (request === undefined) {
      begin(cell, watcher);
      return;
    }
    trySettle(cell, Move.Cancel, request);
  }
  watcher?.bodyEnded(cell);
}

/** Moves a queued task to `running`, from when its time-out counts. */
export function markBegun(cell: Cell): void {
  if (cell.flags & Flag.HasOptions) {
    const { timeoutMs = Infinity } = cell.options;
    if (timeoutMs !== Infinity) startDeadline(cell, timeoutMs);
  }
  move(cell, Move.Run);
}

/** Runs the body whether or not a cancel has been requested. */
export function begin(cell: Cell, watcher?: BodyWatcher): void {
  markBegun(cell);
  if (cell.asyncContext === undefined) runBody.call(cell, watcher);
  else cell.asyncContext.runInAsyncScope(runBody, cell, watcher);
}

function runBody(this: Cell, watcher: BodyWatcher | undefined): void {
  let returned: unknown;
  let adopted: Cell | undefined;
  let promise: Promise<unknown> | undefined;
  try {
    returned = callAsCurrent(this);
    if (returned instanceof Promise) promise = returned;
    else if ((adopted = faces.cellOf(returned)) === undefined) promise = asPromise(returned);
    if (adopted === this)
      throw new TypeError('A body returned its own task, which would never end.');
    if (promise !== undefined) return awaitBody(this, promise, watcher);
  } catch (error) {
    return bodyThrew(this, error, watcher);
  }
  if (adopted === undefined) bodyReturned(this, returned, watcher);
  else adopt(this, adopted, watcher);
}

function callAsCurrent(cell: Cell): unknown {
  const previous = current;
  current = cell;
  try {
    return hooks.active ? callWithHooks(cell) : callBody(cell);
  } finally {
    current = previous;
  }
}

function callWithHooks(cell: Cell): unknown {
  return hooks.around(taskOf(cell), () => callBody(cell));
}

function callBody(cell: Cell): unknown {
  const body = cell.body as (first: unknown, second?: unknown) => unknown;
  const argument = cell.value;
  const context = faces.createContext(cell);
  cell.body = cell.value = undefined;
  return cell.flags & Flag.TakesArgument ? body(argument, context) : body(context);
}

function awaitBody(cell: Cell, promise: Promise<unknown>, watcher: BodyWatcher | undefined): void {
  promise.then(
    (result) => bodyReturned(cell, result, watcher),
    (error: unknown) => bodyThrew(cell, error, watcher),
  );
}

function bodyReturned(cell: Cell, result: unknown, watcher: BodyWatcher | undefined): void {
  endBody(cell, Move.Succeed, result);
  watcher?.bodyEnded(cell);
}

function bodyThrew(cell: Cell, error: unknown, watcher: BodyWatcher | undefined): void {
  endWithError(cell, error, endBody);
  watcher?.bodyEnded(cell);
}

function adopt(cell: Cell, adopted: Cell, watcher: BodyWatcher | undefined): void {
  cell.wait = {
    detach: () => undefined,
    describe: () => ({ text: 'the task that its body returned', tasks: [taskOf(adopted)] }),
  };
  whenSettled(adopted, {
    settled() {
      cell.wait = undefined;
      endBody(cell, receiveEnding(adopted), adopted.value);
      watcher?.bodyEnded(cell);
    },
  });
}
