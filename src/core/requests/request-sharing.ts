// On Cloudflare Workers a timer, a stream or a socket belongs to one request, and a request's code
// stops for good when the request ends. A scheduler or a lock at the top of a module serves many. So
// each task runs in the request that made it, and what an ended request holds is given back.
import { cancelWithReason, timeOut } from '../cancellation/cancel.js';
import { startDeadline } from '../cancellation/deadline.js';
import { TaskCanceledError } from '../faults/errors.js';
import { installHooks } from '../lifecycle/install-hooks.js';
import { trySettle } from '../lifecycle/settle.js';
import { Transition } from '../lifecycle/table.js';
import { extrasOf, isSettled, type TaskRecord } from '../lifecycle/task-record.js';
import type { BodyWatcher } from '../running/execute.js';
import { wrapCapturedContexts, type AsyncContext } from '../runtime/async-context.js';
import { RequestTracker, type TrackedRequest } from './request-tracker.js';

const ENDED = 'The request that started the task has ended.';

class RequestSharing {
  readonly tracker = new RequestTracker();
  /** The request of each task, and of each thing that is held for one. */
  readonly #owners = new WeakMap<object, TrackedRequest>();
  /** Set while one request does another's bookkeeping, such as making its next attempt. */
  #actingFor: TrackedRequest | undefined = undefined;

  constructor() {
    wrapCapturedContexts((context) => this.#keepOwner(context));
    installHooks({
      created: (task) => this.#created(task),
      moved: (task, _, to) => {
        if (isSettled(task)) this.letGo(task);
        else if (to === 'running') this.#keepDeadline(task);
      },
      cancelRequested: (task) => this.#abortInOwnRequest(task),
    });
  }

  /** Calls `giveUp` if the request of `task` ends before `letGo(thing)`. */
  hold(task: object, thing: object, giveUp: () => void): void {
    const request = this.#owners.get(task);
    if (request === undefined) return;
    this.#owners.set(thing, request);
    this.tracker.hold(request, thing, giveUp);
  }

  letGo(thing: object): void {
    const request = this.#owners.get(thing);
    if (request !== undefined) this.tracker.letGo(request, thing);
  }

  /** Returns a watcher that tells `watcher` once: when the body ends, or when its request does. */
  watchBody(task: TaskRecord, watcher: BodyWatcher): BodyWatcher {
    let hasEnded = false;
    const once: BodyWatcher = {
      bodyEnding: () => hasEnded || watcher.bodyEnding?.(task),
      bodyEnded: () => {
        if (hasEnded) return;
        hasEnded = true;
        this.letGo(once);
        watcher.bodyEnded(task);
      },
    };
    this.hold(task, once, () => once.bodyEnded(task));
    return once;
  }

  get #owner(): TrackedRequest | undefined {
    return this.#actingFor?.isBusy === true ? this.#actingFor : this.tracker.current();
  }

  #keepOwner(context: AsyncContext): AsyncContext {
    const request = this.#owner;
    return {
      runInAsyncScope: (run, self, ...args) => {
        const previous = this.#actingFor;
        this.#actingFor = request;
        try {
          return context.runInAsyncScope(run, self, ...args);
        } finally {
          this.#actingFor = previous;
        }
      },
    };
  }

  #created(task: TaskRecord): void {
    const request = this.#owner;
    if (request === undefined) return;
    this.#owners.set(task, request);
    this.tracker.hold(request, task, () => abandon(task));
    const context = task.asyncContext;
    if (context === undefined) return;
    // Nothing reads what is run in a task's context, so it may run later.
    task.asyncContext = {
      runInAsyncScope: (run, self, ...args) =>
        request.run(() => isSettled(task) || context.runInAsyncScope(run, self, ...args)) as never,
    };
  }

  /** The request that starts another's body also starts its timer, and may end before it fires. */
  #keepDeadline(task: TaskRecord): void {
    const { timeoutMs = Infinity } = task.options;
    const request = this.#owners.get(task);
    if (timeoutMs === Infinity || request?.isCurrent !== false) return;
    task.extras?.timer?.cancel();
    request.run(() => isSettled(task) || startDeadline(task, timeoutMs, timeOut));
  }

  /** The listeners of a body's signal close its sockets and clear its timers. */
  #abortInOwnRequest(task: TaskRecord): void {
    const controller = task.extras?.controller;
    const request = this.#owners.get(task);
    if (controller === undefined || request?.isCurrent !== false) return;
    extrasOf(task).controller = {
      signal: controller.signal,
      abort: (reason) => request.run(() => controller.abort(reason)),
    };
  }
}

/** Its body and its clean-ups will never go on, so it cannot wait for them. */
function abandon(task: TaskRecord): void {
  // Should the body end after all, `endBody` checks for that only in a task with extras.
  extrasOf(task);
  cancelWithReason(task, new TaskCanceledError(ENDED));
  trySettle(task, Transition.Cancel, task.cancelRequest);
}

/** `sharing` is there only on Cloudflare Workers, after the first `shareBetweenRequests`. */
export const requests: { sharing: RequestSharing | undefined } = { sharing: undefined };

/** To be called on making anything that the requests of a Cloudflare Worker might share. */
export function shareBetweenRequests(): void {
  if ('WebSocketPair' in globalThis) requests.sharing ??= new RequestSharing();
}
