import { observe } from '../faults/observation.js';
import { hooks } from '../lifecycle/hooks.js';
import { errorOf } from '../lifecycle/outcome.js';
import { propagate } from '../lifecycle/propagation.js';
import { Status } from '../lifecycle/table.js';
import { Flag, isSettled, type TaskRecord, type Waiter } from '../lifecycle/task-record.js';
import { addWaiter } from '../lifecycle/waiters.js';
import { pendingPass } from '../runtime/give-way.js';
import { keepShapeOf } from '../runtime/shapes.js';

class PromiseWaiter<T> implements Waiter {
  constructor(
    private readonly resolve: (result: T) => void,
    private readonly reject: (error: unknown) => void,
  ) {}

  settled(task: TaskRecord): void {
    const pass = task.hasFlag(Flag.DelaysAwaiters) ? pendingPass() : undefined;
    if (pass === undefined) this.deliver(task);
    else void pass.then(() => this.deliver(task));
  }

  private deliver(task: TaskRecord): void {
    if (task.statusCode === Status.RanToCompletion) this.resolve(task.heldValue as T);
    else this.reject(errorOf(task));
  }
}

const ignore = (): void => undefined;
keepShapeOf(new PromiseWaiter(ignore, ignore));

/** A native promise of the outcome. From here on, native rules see to it that a fault is not lost. */
export function promiseOf<T>(task: TaskRecord): Promise<T> {
  observe(task);
  if (hooks.active) hooks.awaited(task);
  // Saves an executor and a waiter.
  if (
    task.statusCode === Status.RanToCompletion &&
    task.waiters === undefined &&
    (!task.hasFlag(Flag.DelaysAwaiters) || pendingPass() === undefined)
  ) {
    return Promise.resolve(task.heldValue as T);
  }
  return pendingPromiseOf(task);
}

function pendingPromiseOf<T>(task: TaskRecord): Promise<T> {
  return new Promise<T>((resolve, reject) => tellInTurn(task, new PromiseWaiter(resolve, reject)));
}

function tellInTurn(task: TaskRecord, waiter: Waiter): void {
  if (!isSettled(task)) addWaiter(task, waiter);
  else if (task.waiters === undefined) waiter.settled(task);
  // Earlier waiters are still to be told, and handlers run in the order they were added.
  else propagate((source) => waiter.settled(source), task);
}

/** Resolves when the task settles, however it does. Observes nothing. */
export function settlementOf(task: TaskRecord): Promise<void> {
  if (isSettled(task)) return Promise.resolve();
  if (hooks.active) hooks.awaited(task);
  return new Promise((resolve) => addWaiter(task, { settled: () => resolve() }));
}
