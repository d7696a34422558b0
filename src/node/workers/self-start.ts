// A module that calls a pool of itself as it loads would start workers without end.
import { InvalidTaskStateError, quote } from '../../core/index.js';

// On `globalThis`, because the module may load a second copy of this package.
const LOADING: unique symbol = /* @__PURE__ */ Symbol.for('taskloom.loadingModule');

interface Host {
  [LOADING]?: string | undefined;
}

/** For a worker: says which module it is loading, if any. */
export function setLoadingModule(moduleUrl: string | undefined): void {
  (globalThis as Host)[LOADING] = moduleUrl;
}

export function refuseSelfStart(moduleUrl: string): void {
  if ((globalThis as Host)[LOADING] !== moduleUrl) return;
  throw new InvalidTaskStateError(
    `WorkerPool.run: ${quote(moduleUrl)} calls a pool of itself as it loads, so every worker would start another. Move the handlers to a module of their own.`,
  );
}
