import { captureNodeContext, NO_CONTEXT, type AsyncContext } from './node-context.js';

export type { AsyncContext };

type Enter = <R>(run: () => R) => R;

interface Zone {
  run: Enter;
}

/** The carriers of context that a host or a framework may have set up. */
interface Carriers {
  Zone?: { readonly current?: Zone };
  AsyncLocalStorage?: { snapshot?(): Enter };
}

const carriers = globalThis as Carriers;

function around(inner: AsyncContext, enter: Enter): AsyncContext {
  return {
    runInAsyncScope: (run, self, ...args) => enter(() => inner.runInAsyncScope(run, self, ...args)),
  };
}

// Edge runtimes have AsyncLocalStorage as a global.
function captureGlobalContext(): AsyncContext {
  const enter = carriers.AsyncLocalStorage?.snapshot?.();
  return enter === undefined ? NO_CONTEXT : around(NO_CONTEXT, enter);
}

let wrap: ((context: AsyncContext) => AsyncContext) | undefined;

export function wrapCapturedContexts(wrapper: typeof wrap): void {
  wrap = wrapper;
}

/** False under zone.js, which follows only the promises that it has replaced. */
export function promisesCarryContext(): boolean {
  return carriers.Zone === undefined;
}

/** Captures the caller's `AsyncLocalStorage` values and zone, where the host has them. */
export function captureAsyncContext(): AsyncContext {
  const context = captureNodeContext() ?? captureGlobalContext();
  if (wrap !== undefined) return wrap(context);
  const zone = carriers.Zone?.current;
  return zone === undefined ? context : around(context, zone.run.bind(zone));
}
