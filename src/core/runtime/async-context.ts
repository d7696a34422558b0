import { asyncHooks } from './host.js';

/** The async context of the code that made a task. */
export interface AsyncContext {
  runInAsyncScope<This, A extends unknown[], R>(
    run: (this: This, ...args: A) => R,
    self: This,
    ...args: A
  ): R;
}

const Resource = asyncHooks?.AsyncResource;

// Up to Node 22, AsyncLocalStorage stands on async hooks, and turns them on when it is first given a
// value. Until then there is no context to carry, which saves each task a resource and a scope.
let mayHaveContext =
  asyncHooks === undefined || !('kResourceStore' in new asyncHooks.AsyncLocalStorage());

function isContextInUse(): boolean {
  if (mayHaveContext || Resource === undefined) return true;
  try {
    // Node refuses an empty type only while a hook is on. The optimiser removes the allocation.
    new Resource('', 0);
  } catch {
    mayHaveContext = true;
  }
  return mayHaveContext;
}

const blank: AsyncContext | undefined =
  Resource === undefined || isContextInUse() ? undefined : new Resource('Task');

/** For what was made before any context existed. It must not borrow one that has appeared since. */
const none: AsyncContext = {
  runInAsyncScope(run, self, ...args) {
    const fresh = isContextInUse()
      ? blank?.runInAsyncScope(captureAsyncContext, undefined)
      : undefined;
    return fresh === undefined ? run.apply(self, args) : fresh.runInAsyncScope(run, self, ...args);
  },
};

/** Captures the caller's `AsyncLocalStorage` values, where the platform has them. */
export function captureAsyncContext(): AsyncContext {
  return Resource !== undefined && isContextInUse() ? new Resource('Task') : none;
}
