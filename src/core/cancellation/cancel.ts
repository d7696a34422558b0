import { hooks } from '../lifecycle/hooks.js';
import { atomically, propagate } from '../lifecycle/propagation.js';
import { settle } from '../lifecycle/settle.js';
import { Status, Transition } from '../lifecycle/table.js';
import { extrasOf, Flag, isSettled, TaskRecord } from '../lifecycle/task-record.js';
import { clock } from '../runtime/clock.js';
import { customAdapterOf } from '../scheduling/adapter.js';
import { startTimers, timeoutErrorOf } from './deadline.js';
import { CancelRequest } from './request.js';
import { signalSources } from './signal-sources.js';
import { requestOf } from './signals.js';

// Keeps a check cheap in a very deep tree. A signal further up still arrives by its listener.
const MOST_GUARDS_POLLED = 64;
const MOST_SOURCES_POLLED = 16;

/** Requests a cancel of the task and of everything below it. The first request stands. */
export function requestCancel(task: TaskRecord, request: CancelRequest): void {
  if (task.cancelRequest !== undefined || isSettled(task)) return;
  task.cancelRequest = request;
  atomically(task.extras?.children === undefined ? deliver : deliverToTree, task);
}

/**
 * As `requestCancel`, but a signal or deadline that came first still wins. The task gets `flags`
 * only if this request is the one that stands.
 */
export function cancelWithReason(task: TaskRecord, reason: unknown, flags = 0): void {
  if (isSettled(task) || pollCancel(task) !== undefined) return;
  task.setFlag(flags);
  requestCancel(task, new CancelRequest(reason));
}

// The whole tree is marked before any of it hears, so no listener can see a child not yet canceled.
function deliverToTree(root: TaskRecord): void {
  const reached = [root];
  for (const task of reached) {
    for (const child of task.extras?.children?.running ?? []) {
      if (child.cancelRequest !== undefined || isSettled(child)) continue;
      child.cancelRequest = root.cancelRequest;
      reached.push(child);
    }
  }
  for (const task of reached) deliver(task);
}

function deliver(task: TaskRecord): void {
  if (isSettled(task)) return;
  if (hooks.active) hooks.cancelRequested(task);
  if (task.statusCode >= Status.Running || task.hasFlag(Flag.Lazy)) {
    propagate(tellBody, task);
    return;
  }
  const wasQueued = task.statusCode === Status.WaitingToRun;
  settle(task, Transition.Cancel, task.cancelRequest);
  // The default scheduler's queue empties within a few turns, and skips a canceled task.
  if (wasQueued) customAdapterOf(task)?.dequeue(task);
}

function tellBody({ extras, waitingFor, cancelRequest }: TaskRecord): void {
  extras?.timer?.cancel();
  extras?.controller?.abort(cancelRequest?.reason);
  waitingFor?.cancelRequested?.(cancelRequest?.reason);
}

/** The nearest task, from this one upwards, with a signal or a deadline of its own. */
export function guardOf(task: TaskRecord): TaskRecord | undefined {
  return task.hasFlag(Flag.HasSignal | Flag.HasDeadline) ? task : task.extras?.parent?.guard;
}

/**
 * The task's cancel request, if any. A signal that has aborted counts even before its listeners
 * have run, and so does a deadline that has passed before its timer has.
 */
export function pollCancel(task: TaskRecord): CancelRequest | undefined {
  if (task.hasFlag(Flag.HasSignal | Flag.HasDeadline | Flag.IsChild)) pollGuards(task, undefined);
  return task.cancelRequest;
}

/**
 * As `pollCancel`, for a loop that may never let a timer run. It also asks whatever is behind each
 * signal, such as a `CancellationSource` or another task, whether its deadline has passed.
 */
export function pollCancelAndSources(task: TaskRecord): CancelRequest | undefined {
  let sourcesLeft = MOST_SOURCES_POLLED;
  const pollSource = (key: object): void => {
    const source = signalSources.get(key);
    if (source === undefined || sourcesLeft-- <= 0) return;
    if (TaskRecord.isRecord(source)) pollGuards(source, pollSource);
    else source.poll(pollSource);
  };
  startTimers(timeOut);
  pollSource(task.options);
  pollGuards(task, pollSource);
  return task.cancelRequest;
}

function pollGuards(
  task: TaskRecord,
  pollSource: ((signal: AbortSignal) => void) | undefined,
): void {
  let guard = guardOf(task);
  for (let polled = 0; guard !== undefined && polled < MOST_GUARDS_POLLED; polled++) {
    if (task.cancelRequest !== undefined) return;
    const { signal } = guard.options;
    if (signal !== undefined) pollSource?.(signal);
    if (signal?.aborted) requestCancel(guard, requestOf(signal));
    else if (guard.hasFlag(Flag.HasDeadline) && clock.elapsed() >= extrasOf(guard).deadline) {
      timeOut(guard);
    }
    guard = guard.extras?.parent?.guard;
  }
}

export function timeOut(task: TaskRecord): void {
  if (task.cancelRequest !== undefined || isSettled(task)) return;
  task.setFlag(Flag.FaultsWithReason);
  requestCancel(task, new CancelRequest(timeoutErrorOf(task)));
}

/** Makes the controller behind a body's signal. The task lets go of it when it settles. */
export function createController(task: TaskRecord): AbortController {
  const controller = new AbortController();
  if (isSettled(task)) return controller;
  const extras = extrasOf(task);
  extras.controller = controller;
  const isPutOff = task.hasFlag(Flag.HasDeadline) && extras.timer === undefined;
  if (!isPutOff && guardOf(task) !== undefined) signalSources.set(controller.signal, task);
  return controller;
}
