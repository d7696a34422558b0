import { checkWaitingOptions } from './arguments/task-option-rules.js';
import { CancelRequest } from './cancellation/request.js';
import { InvalidTaskStateError } from './faults/errors.js';
import { Fault } from './faults/fault.js';
import { follow, isOpen } from './interop/follow.js';
import { Flag, isSettled, labelOf, type TaskRecord } from './lifecycle/task-record.js';
import { createPassive } from './lifecycle/create.js';
import { settle } from './lifecycle/settle.js';
import { Transition, STATUS_NAMES } from './lifecycle/table.js';
import { asTask, createBlank, type Task } from './task.js';
import type { TaskOptions } from './task-options.js';

/**
 * A task that you settle by hand. A cancel or its `timeoutMs` ends it at once.
 *
 * @example
 * ```ts
 * import { TaskCompletionSource } from 'taskloom';
 *
 * const reply = new TaskCompletionSource<string>({ timeoutMs: 5000 });
 * setTimeout(() => reply.trySetResult('pong'), 10);
 * console.log(await reply.task);
 * ```
 */
export class TaskCompletionSource<T = void> {
  readonly #task: TaskRecord;

  constructor(options?: TaskOptions) {
    this.#task = createPassive(
      createBlank(),
      checkWaitingOptions('new TaskCompletionSource', options),
    );
  }

  /** The task to hand out. It is `waitingForActivation` until it settles. */
  get task(): Task<T> {
    return asTask(this.#task);
  }

  /** Gives the task its result, or a promise or task to follow. Throws if it is too late. */
  setResult(result: T | PromiseLike<T>): void {
    if (!this.trySetResult(result)) throw this.#tooLate('setResult');
  }

  /** Faults the task. Throws if it is too late. */
  setError(error: unknown): void {
    if (!this.trySetError(error)) throw this.#tooLate('setError');
  }

  /** Cancels the task. Throws if it is too late. */
  setCanceled(reason?: unknown): void {
    if (!this.trySetCanceled(reason)) throw this.#tooLate('setCanceled');
  }

  /** As `setResult`, but returns false if it is too late. */
  trySetResult(result: T | PromiseLike<T>): boolean {
    if (!this.#isOpen()) return false;
    follow(this.#task, result);
    return true;
  }

  /** As `setError`, but returns false if it is too late. */
  trySetError(error: unknown): boolean {
    if (!this.#isOpen()) return false;
    settle(this.#task, Transition.Fault, Fault.of(error));
    return true;
  }

  /** As `setCanceled`, but returns false if it is too late. */
  trySetCanceled(reason?: unknown): boolean {
    if (!this.#isOpen()) return false;
    settle(this.#task, Transition.Cancel, new CancelRequest(reason));
    return true;
  }

  #isOpen(): boolean {
    return !this.#task.hasFlag(Flag.Following) && isOpen(this.#task);
  }

  #tooLate(method: string): InvalidTaskStateError {
    const task = this.#task;
    const state = isSettled(task) ? STATUS_NAMES[task.statusCode] : 'following another result';
    return new InvalidTaskStateError(
      `TaskCompletionSource.${method}: ${labelOf(task)} is already ${state}. Use tryS${method.slice(1)} if that can happen.`,
    );
  }
}
