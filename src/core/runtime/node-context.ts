// The one place that stands on unpublished behaviour of Node. Where it does not recognise Node's
// AsyncLocalStorage, it takes the public way, which is to capture a resource for every task.
import { builtinModule } from './host.js';

/** What `AsyncResource` offers. */
export interface AsyncContext {
  runInAsyncScope<This, A extends unknown[], R>(
    run: (this: This, ...args: A) => R,
    self: This,
    ...args: A
  ): R;
}

interface AsyncHooks {
  AsyncResource: new (type: string, triggerAsyncId?: number) => AsyncContext;
  AsyncLocalStorage: new () => object;
}

const asyncHooks = builtinModule<AsyncHooks>('node:async_hooks');
const Resource = asyncHooks?.AsyncResource;

// Up to Node 22, AsyncLocalStorage stands on async hooks, and turns them on when it is first given a
// value. Until then there is no context to carry, which saves each task a resource and a scope.
const usesHooks =
  asyncHooks !== undefined && 'kResourceStore' in new asyncHooks.AsyncLocalStorage();
let mayHaveContext = !usesHooks;

function isContextInUse(): boolean {
  if (mayHaveContext || Resource === undefined) return true;
  try {
    // Node refuses an empty type only while a hook is on.
    new Resource('', 0);
  } catch {
    mayHaveContext = true;
  }
  return mayHaveContext;
}

const blank: AsyncContext | undefined =
  Resource === undefined || isContextInUse() ? undefined : new Resource('Task');

/** For what was made before any context existed. It must not borrow one that has appeared since. */
export const NO_CONTEXT: AsyncContext = {
  runInAsyncScope(run, self, ...args) {
    const fresh = isContextInUse()
      ? blank?.runInAsyncScope(captureNodeContext, undefined)
      : undefined;
    return fresh === undefined ? run.apply(self, args) : fresh.runInAsyncScope(run, self, ...args);
  },
};

/** The caller's `AsyncLocalStorage` values, or `undefined` on a host without Node's module. */
export function captureNodeContext(): AsyncContext | undefined {
  if (Resource === undefined) return undefined;
  return isContextInUse() ? new Resource('Task') : NO_CONTEXT;
}

/** True once a task has found that async hooks run for every promise. */
export function arePromisesTracked(): boolean {
  return usesHooks && mayHaveContext;
}

let inBatch = false;

/** The run loop looks for a context once for each batch of jobs, which spares each task a look. */
export function startBatch(): void {
  inBatch = !isContextInUse();
}

export function endBatch(): void {
  inBatch = false;
}

export function isBatchWithoutContext(): boolean {
  return inBatch && !mayHaveContext;
}
