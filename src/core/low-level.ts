/**
 * What the rest of the library may do with a task, beyond what users may. Schedulers, locks,
 * pipelines and supervisors are all built from this file, `TaskDriver` and `WaitQueue`.
 *
 * Re-entrancy. Settling a task can run a user's code, which may call back into whoever settled it.
 * So every callback that is given to this API (a waiter, a wait, a timer, a signal's watcher) runs
 * atomically: it finishes before anything that it set off begins.
 */
import { cancelWithReason, guardOf, pollCancel } from './cancellation/cancel.js';
import type { CancelRequest } from './cancellation/request.js';
import { signalSources } from './cancellation/signal-sources.js';
import { Fault } from './faults/fault.js';
import { isUnclaimed } from './faults/observation.js';
import * as unobserved from './faults/unobserved.js';
import * as emitting from './interop/emit-when-settled.js';
import * as promise from './interop/promise.js';
import { createCold } from './lifecycle/create.js';
import { hooks, type TaskHooks as RecordHooks } from './lifecycle/hooks.js';
import { installHooks as installRecordHooks } from './lifecycle/install-hooks.js';
import * as outcome from './lifecycle/outcome.js';
import { atomically } from './lifecycle/propagation.js';
import { settle } from './lifecycle/settle.js';
import { Status, Transition, type Ending } from './lifecycle/table.js';
import * as record from './lifecycle/task-record.js';
import { Flag, isQueued, isSettled } from './lifecycle/task-record.js';
import { transition } from './lifecycle/transition.js';
import * as waiters from './lifecycle/waiters.js';
import { requests } from './requests/request-sharing.js';
import { SharedTimer } from './requests/shared-timer.js';
import * as running from './running/execute.js';
import { schedule } from './running/start.js';
import { clock as plainClock, type Clock } from './runtime/clock.js';
import { customAdapterOf } from './scheduling/adapter.js';
import { checkScheduling } from './scheduling/check-scheduling.js';
import type { TaskOptions } from './task-options.js';
import { asRecord, asTask, createBlank, type Task, type TaskFunction } from './task.js';

type AnyTask = Task<unknown>;

export type Waiter = record.Waiter<AnyTask>;
export type Wait = record.Wait<AnyTask>;
export type WaitDescription = record.WaitDescription<AnyTask>;
export type BodyWatcher = running.BodyWatcher<AnyTask>;
export type TaskHooks = RecordHooks<AnyTask>;

/** A callback for tasks is also one for their records, which are the same objects. */
function forRecords<Callback>(callback: object | undefined): Callback {
  return callback as Callback;
}

// Running bodies

/** A `created` task that will call `body(argument, context)`. `options` is checked, and shared. */
export function createCall<A>(
  body: TaskFunction<A, unknown>,
  argument: A,
  options: TaskOptions,
): AnyTask {
  const task = createBlank();
  if (options.scheduler !== undefined) task.adapterFor(options.scheduler);
  task.setFlag(Flag.TakesArgument);
  task.heldValue = argument;
  return asTask(createCold(task, body, options));
}

/** Makes a task from `createCall` wait for `startTask`, so that a user cannot start it. */
export function deferCall(task: AnyTask, wait: Wait): void {
  if (setWait(task, wait)) transition(asRecord(task), Transition.Wait);
}

/** Queues a task from `createCall`, or runs it inside this call if `inline` and its scheduler allows. */
export function startTask(task: AnyTask, inline: boolean): void {
  const started = asRecord(task);
  if (started.statusCode === Status.WaitingForActivation) started.waitingFor = undefined;
  schedule(started, inline);
}

/** For a scheduler: runs a queued body, or returns false if it has been canceled. `watcher` is told either way. */
export function executeTask(task: AnyTask, watcher?: BodyWatcher): boolean {
  const told = forRecords<running.BodyWatcher | undefined>(watcher);
  return running.execute(
    asRecord(task),
    told && (requests.sharing?.watchBody(asRecord(task), told) ?? told),
  );
}

/** For a scheduler: takes tasks out of its queue and faults them, all before any user's code hears. */
export function failQueued(tasks: readonly AnyTask[], errorOf: (task: AnyTask) => unknown): void {
  atomically(() => {
    for (const task of tasks) endQueued(asRecord(task), Transition.Fault, Fault.of(errorOf(task)));
  }, undefined);
}

function endQueued(task: record.TaskRecord, ending: Ending, value: unknown): void {
  if (!isQueued(task)) return;
  settle(task, ending, value);
  customAdapterOf(task)?.dequeue(task);
}

/** Whether `priority`, `key` and the like mean anything there. Throws for another copy's scheduler. */
export function readsSchedulingOptions(scheduler: TaskOptions['scheduler']): boolean {
  return scheduler !== undefined && createBlank().adapterFor(scheduler).readsOptions;
}

/** Warns as `Task.run` does, of options for a scheduler that reads none. */
export function warnOfSchedulingOptions(call: string, options: TaskOptions): void {
  checkScheduling(createBlank(), call, options, options.scheduler);
}

// Cancellation

/** As `task.cancel`, but a scope counts the task as lost, since the program did not ask for it. */
export function cancelTask(task: AnyTask, reason?: unknown): void {
  cancelWithReason(asRecord(task), reason);
}

/**
 * Cancels tasks, and owners of tasks, all before any user's code hears. Unlike `cancelTask`, it also
 * ends a queued task with `lazyCancellation`, whose turn may never come.
 */
export function cancelAll(work: readonly Pick<AnyTask, 'cancel'>[], reason: unknown): void {
  atomically(() => {
    for (const each of work) {
      if (!record.TaskRecord.isRecord(each)) each.cancel(reason);
      else {
        cancelWithReason(each, reason);
        endQueued(each, Transition.Cancel, each.cancelRequest);
      }
    }
  }, undefined);
}

/** Stops a running body as a time-out does: its signal aborts, and the task faults with `error`. */
export function abortWithFault(task: AnyTask, error: unknown): void {
  cancelWithReason(asRecord(task), error, Flag.FaultsWithReason);
}

/** The request, if there has been one. A signal or a deadline counts before its event has come. */
export function cancelRequestOf(task: AnyTask): CancelRequest | undefined {
  return pollCancel(asRecord(task));
}

/**
 * For an owner that cancels its tasks by hand. In those made with `options`, `throwIfCanceled` also
 * looks at the deadline of `owner`, and at any behind `signals`, which it follows. Returns `options`.
 */
export function shareDeadlines(
  options: TaskOptions,
  owner: AnyTask,
  signals: readonly AbortSignal[],
): TaskOptions {
  if (guardOf(asRecord(owner)) === undefined) return options;
  signalSources.set(options, {
    poll(pollLink) {
      signals.forEach((signal) => pollLink(signal));
      pollCancel(asRecord(owner));
    },
  });
  return options;
}

// Waiting

/** Tells the waiter now if the task has settled, and otherwise when it does. Observes nothing. */
export function whenSettled(task: AnyTask, waiter: Waiter): void {
  if (isSettled(asRecord(task))) atomically((settled) => waiter.settled(settled), task);
  else waiters.addWaiter(asRecord(task), forRecords(waiter));
}

export function removeWaiter(task: AnyTask, waiter: Waiter): void {
  waiters.removeWaiter(asRecord(task), forRecords(waiter));
}

/** Says what the task waits for. Returns false, and keeps nothing, if it has already settled. */
export function setWait(task: AnyTask, wait: Wait): boolean {
  if (isSettled(asRecord(task))) return false;
  asRecord(task).waitingFor = forRecords<record.Wait>(wait);
  return true;
}

/** Resolves when the task settles, however it does. Observes nothing. */
export function settlementOf(task: AnyTask): Promise<void> {
  return promise.settlementOf(asRecord(task));
}

/** As `whenSettled`, for a waiter that emits to a subscriber. It may be told after its removal. */
export function emitWhenSettled(task: AnyTask, waiter: Waiter): void {
  emitting.emitWhenSettled(asRecord(task), forRecords(waiter));
}

/** Makes whoever awaits the task also wait for a `giveWay` that is under way. */
export function delayAwaiters(task: AnyTask): void {
  asRecord(task).setFlag(Flag.DelaysAwaiters);
}

function atomicTimers(start: Clock['startTimer']): Clock['startTimer'] {
  return (ms, fire, argument) =>
    requests.sharing === undefined
      ? start(ms, (due) => atomically(fire, due), argument)
      : new SharedTimer(requests.sharing.tracker, start, ms, fire, argument);
}

/** The library's one source of time. Virtual time can stand behind it. */
export const clock: Clock = {
  now: plainClock.now,
  elapsed: plainClock.elapsed,
  startTimer: atomicTimers(plainClock.startTimer),
  startBackgroundTimer: atomicTimers(plainClock.startBackgroundTimer),
};

// Faults

/** As `task.error`, but it leaves the fault unobserved. */
export function peekError(task: AnyTask): unknown {
  return outcome.peekError(asRecord(task));
}

/** True while nobody has received the task's fault, and nobody is about to. */
export function isFaultUnclaimed(task: AnyTask): boolean {
  return isUnclaimed(asRecord(task));
}

/** Sends an error that has nobody to receive it to `unobservedFaults$`. */
export function reportUnobserved(task: AnyTask, error: unknown): void {
  unobserved.reportUnobserved(asRecord(task), error);
}

// Watching every task

/** Returns a function that removes the hooks again. */
export function installHooks(added: TaskHooks): () => void {
  return installRecordHooks(forRecords(added));
}

/** False if a wait can do without a task, as nobody would see it. */
export function areHooksInstalled(): boolean {
  return hooks.active;
}

/** Tells the hooks that what `run` starts belongs to `task`, for an owner that has no body. */
export function onBehalfOf<R>(task: AnyTask, run: () => R): R {
  return hooks.active ? (hooks.around(asRecord(task), run) as R) : run();
}

/** Throws a `TypeError` unless `value` is a task. */
export function requireTask(call: string, value: unknown): AnyTask {
  return asTask(record.requireRecord(call, value));
}
