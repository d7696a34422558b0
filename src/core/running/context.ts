import { checkBody } from '../arguments/rules.js';
import { createController, pollCancel, pollCancelAndSources } from '../cancellation/cancel.js';
import { InvalidTaskStateError } from '../faults/errors.js';
import { reportProgress } from '../interop/streams.js';
import { canceledErrorOf } from '../lifecycle/outcome.js';
import {
  extrasOf,
  isSettled,
  labelOf,
  type AnyBody,
  type TaskRecord,
} from '../lifecycle/task-record.js';
import { captureAsyncContext } from '../runtime/async-context.js';
import type { TaskOptions } from '../task-options.js';
import { childSetOf } from './finish.js';
import { launch } from './launch.js';

/** A task that can say which scheduler its body is told that it runs on. */
export interface ContextOwner extends TaskRecord {
  visibleScheduler(): unknown;
}

/** Each member is a getter, so a body pays only for those it takes, and may destructure them. */
export class Context {
  readonly #task: ContextOwner;
  #controller: AbortController | undefined = undefined;

  constructor(task: ContextOwner) {
    this.#task = task;
  }

  get signal(): AbortSignal {
    const request = pollCancel(this.#task);
    const controller = (this.#controller ??= createController(this.#task));
    if (request !== undefined) controller.abort(request.reason);
    return controller.signal;
  }

  get task(): TaskRecord {
    return this.#task;
  }

  get scheduler(): unknown {
    return this.#task.visibleScheduler();
  }

  get spawn(): (body: AnyBody, options?: TaskOptions) => TaskRecord {
    const task = this.#task;
    return (body, options) => {
      if (task.options.denyChildAttach) return launch(task.createBlank(), 'spawn', body, options);
      refuseIfSettled('spawn', task);
      return launch(task.createBlank(), 'spawn', body, options, childSetOf(task));
    };
  }

  get report(): (progress: unknown) => void {
    return (progress) => reportProgress(this.#task, progress);
  }

  get defer(): (cleanup: () => unknown) => void {
    return (cleanup) => {
      checkBody('defer', cleanup, 'cleanup');
      refuseIfSettled('defer', this.#task);
      // Only a body with a rest parameter gets here without one.
      this.#task.asyncContext ??= captureAsyncContext();
      (extrasOf(this.#task).cleanups ??= []).push(cleanup);
    };
  }

  get throwIfCanceled(): () => void {
    return () => {
      const request = pollCancelAndSources(this.#task);
      if (request !== undefined) throw canceledErrorOf(this.#task, request);
    };
  }
}

function refuseIfSettled(call: string, task: TaskRecord): void {
  if (!isSettled(task)) return;
  throw new InvalidTaskStateError(
    `${call}: ${labelOf(task)} has already settled. Await the work that calls ${call} before the body returns.`,
  );
}
