import { signalSources } from '../cancellation/signal-sources.js';
import { unsubscribeFromSignal } from '../cancellation/signals.js';
import { observe, routeFault } from '../faults/observation.js';
import { propagate } from './propagation.js';
import { Status, Transition, type Ending } from './table.js';
import { Flag, isSettled, type Details, type Extras, type TaskRecord } from './task-record.js';
import { transition } from './transition.js';
import { removeWaiter } from './waiters.js';

/** Ends a task. `value` is its result, its `Fault` or its `CancelRequest`. */
export function settle(task: TaskRecord, ending: Ending, value: unknown): void {
  if (task.hasFlag(Flag.AwaitsAntecedent)) {
    task.clearFlag(Flag.AwaitsAntecedent);
    removeWaiter(task.heldValue as TaskRecord, task);
  }
  task.heldValue = value;
  task.body = undefined;
  transition(task, ending);
  propagate(notify, task);
}

export function trySettle(task: TaskRecord, ending: Ending, value: unknown): boolean {
  if (isSettled(task)) return false;
  settle(task, ending, value);
  return true;
}

/** Reads how a settled task ended, for a reader that thereby becomes responsible for it. */
export function receiveEnding(source: TaskRecord): Ending {
  if (source.statusCode === Status.RanToCompletion) return Transition.Succeed;
  observe(source);
  return source.statusCode === Status.Canceled ? Transition.Cancel : Transition.Fault;
}

function notify(task: TaskRecord): void {
  const { waiters, details } = task;
  const parent = details?.extras?.parent;
  if (details !== undefined) closeDetails(task, details);
  if (waiters !== undefined) {
    if (waiters instanceof Set) for (const waiter of waiters) waiter.settled(task);
    else waiters.settled(task);
  }
  // Waiters go first, so that a parent does not take a fault that one of them receives.
  if (task.statusCode === Status.Faulted) routeFault(task);
  task.waiters = undefined;
  parent?.settled(task);
}

function closeDetails(task: TaskRecord, details: Details): void {
  const { signalSubscription, waitingFor, extras } = details;
  details.asyncContext = details.signalSubscription = details.waitingFor = undefined;
  if (signalSubscription !== undefined) unsubscribeFromSignal(signalSubscription);
  waitingFor?.detach(task);
  if (extras !== undefined) closeExtras(task, details, extras);
  if (details.extras === undefined && details.cancelRequest === undefined) task.dropDetails();
}

function closeExtras(task: TaskRecord, details: Details, extras: Extras): void {
  const { controller, streams } = extras;
  extras.timer?.cancel();
  extras.timer = extras.controller = undefined;
  if (controller !== undefined) signalSources.delete(controller.signal);
  if (streams === undefined) {
    // A long list of finished tasks should not keep what only running ones need.
    if (task.statusCode === Status.RanToCompletion && !task.hasFlag(Flag.IsChild)) {
      if (extras.scheduler === undefined) details.extras = undefined;
    }
    return;
  }
  const { listeners = [] } = streams;
  streams.listeners = undefined;
  for (const listener of listeners) {
    listener.status?.(task.statusCode);
    listener.complete();
  }
}
