import { observe } from '../faults/observation.js';
import { hooks } from '../lifecycle/hooks.js';
import { errorOf } from '../lifecycle/outcome.js';
import { propagate } from '../lifecycle/propagation.js';
import { Status } from '../lifecycle/table.js';
import { Flag, isSettled, type TaskRecord, type Waiter } from '../lifecycle/task-record.js';
import { addWaiter } from '../lifecycle/waiters.js';
import { pendingPass } from '../runtime/give-way.js';
import { arePromisesTracked } from '../runtime/node-context.js';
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

/** `task.then`. */
export function react<T, A, B>(
  task: TaskRecord,
  onFulfilled: ((result: T) => A | PromiseLike<A>) | null | undefined,
  onRejected: ((error: unknown) => B | PromiseLike<B>) | null | undefined,
): Promise<A | B> {
  const mayShortcut =
    task.hasFlag(Flag.AwaitsBody) && !task.hasFlag(Flag.DelaysAwaiters) && arePromisesTracked();
  if (!mayShortcut || !isResolver(onFulfilled) || !isResolver(onRejected)) {
    return promiseOf<T>(task).then(onFulfilled, onRejected);
  }
  // `await` passes a promise's own resolving functions, which are safe to call at once and return
  // nothing. That saves two promises, which are costly while AsyncLocalStorage tracks each one.
  observe(task);
  if (hooks.active) hooks.awaited(task);
  addWaiter(task, new PromiseWaiter(onFulfilled, onRejected));
  task.setFlag(Flag.LentBodyPromise);
  return task.heldValue as Promise<A | B>;
}

// Of all functions, only a promise's resolving functions are both built in and nameless.
function isResolver<F>(handler: F): handler is NonNullable<F> {
  return (
    typeof handler === 'function' &&
    Function.prototype.toString.call(handler) === 'function () { [native code] }' &&
    handler.name === ''
  );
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
