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
  executionAsyncResource: () => object;
}

const asyncHooks = builtinModule<AsyncHooks>('node:async_hooks');
const Resource = asyncHooks?.AsyncResource;
const currentResource = asyncHooks?.executionAsyncResource;

// Up to Node 22, AsyncLocalStorage stands on async hooks, and turns them on when it is first given a
// value. Until then there is no context to carry, which saves each task a resource and a scope.
let mayHaveContext =
  asyncHooks === undefined || !('kResourceStore' in new asyncHooks.AsyncLocalStorage());

/** The empty object that is Node's current resource while it tracks none, once we have met it. */
let untracked: object | undefined;
const FROZEN: object = Object.freeze({});

function isContextInUse(): boolean {
  if (mayHaveContext || currentResource === undefined) return true;
  try {
    // A storage keeps its value on the current resource, and copying that here throws. This look
    // allocates nothing, which matters in a long chain of tasks.
    const resource = currentResource();
    if (resource === untracked) Object.assign(FROZEN, resource);
    else lookForHooks(resource);
  } catch {
    mayHaveContext = true;
  }
  return mayHaveContext;
}

function lookForHooks(resource: object): void {
  // Node refuses an empty type only while a hook is on.
  if (Resource !== undefined) new Resource('', 0);
  if (untracked !== undefined || resource.constructor !== Object) return;
  if (Reflect.ownKeys(resource).length === 0) untracked = resource;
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
