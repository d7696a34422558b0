import { checkTaskOptions } from './arguments/task-options.js';
import { CancelRequest } from './cancellation/request.js';
import { InvalidTaskStateError } from './faults/errors.js';
import { Fault } from './faults/fault.js';
import { follow, isOpen } from './interop/follow.js';
import { Flag, isSettled, type Cell } from './lifecycle/cell.js';
import { createPassive } from './lifecycle/create.js';
import { labelOf, taskOf } from './lifecycle/face.js';
import { settle } from './lifecycle/settle.js';
import { Move, STATUS_NAMES } from './lifecycle/table.js';
import type { Task } from './task.js';
import type { TaskOptions } from './types.js';

/** A task that you settle by hand. A cancel or its `timeoutMs` ends it at once. */
export class TaskCompletionSource<T = void> {
  readonly #cell: Cell;

  constructor(options?: TaskOptions) {
    this.#cell = createPassive(checkTaskOptions('new TaskCompletionSource', options));
  }

  /** The task to hand out. It is `waitingForActivation` until it settles. */
  get task(): Task<T> {
    return taskOf(this.#cell);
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
    follow(this.#cell, result);
    return true;
  }

  /** As `setError`, but returns false if it is too late. */
  trySetError(error: unknown): boolean {
    if (!this.#isOpen()) return false;
    settle(this.#cell, Move.Fault, Fault.of(error));
    return true;
  }

  /** As `setCanceled`, but returns false if it is too late. */
  trySetCanceled(reason?: unknown): boolean {
    if (!this.#isOpen()) return false;
    settle(this.#cell, Move.Cancel, new CancelRequest(reason));
    return true;
  }

  #isOpen(): boolean {
    return (this.#cell.flags & Flag.Following) === 0 && isOpen(this.#cell);
  }

  #tooLate(method: string): InvalidTaskStateError {
    const cell = this.#cell;
    const state = isSettled(cell) ? STATUS_NAMES[cell.status] : 'following another result';
    return new InvalidTaskStateError(
      `TaskCompletionSource.${method}: ${labelOf(cell)} is already ${state}. Use tryS${method.slice(1)} if that can happen.`,
    );
  }
}
