import type { Task } from '../core/index.js';

/** Carries a trace from a task to its handler, on another thread or machine. Must not throw. */
export interface TraceBridge {
  /** On the calling side, inside `run` and just after the task is made: its trace as text. */
  inject(task: Task<unknown>): string | undefined;
  /** On the handler's side: calls `run` once, inside the trace that `carrier` names. */
  within<R>(carrier: string, run: () => R): R;
}

// On `globalThis`, because a worker's handler module may load a second copy of this package.
const SLOT: unique symbol = /* @__PURE__ */ Symbol.for('taskloom.traceBridges');

interface Host {
  [SLOT]?: readonly TraceBridge[];
}

/** The latest bridge is the one in use. Returns a function that removes it again. */
export function installTraceBridge(bridge: TraceBridge): () => void {
  const host = globalThis as Host;
  host[SLOT] = [bridge, ...(host[SLOT] ?? [])];
  return () => {
    host[SLOT] = host[SLOT]?.filter((each) => each !== bridge);
  };
}

/** The text to send with a task's call, or `undefined` when nothing is being traced. */
export function traceCarrierOf(task: Task<unknown>): string | undefined {
  return (globalThis as Host)[SLOT]?.[0]?.inject(task);
}

/** Calls `run`, inside the caller's trace if there is one and this side traces too. */
export function withinTrace<R>(carrier: string | undefined, run: () => R): R {
  const bridge = (globalThis as Host)[SLOT]?.[0];
  return carrier === undefined || bridge === undefined ? run() : bridge.within(carrier, run);
}
