// What differs between Node and a browser. Node's modules are looked up, not imported, so that a
// browser bundle has no trace of them.

const nodeProcess = (globalThis as { process?: Partial<NodeJS.Process> }).process;
export const asyncHooks = nodeProcess?.getBuiltinModule?.('node:async_hooks');
const addAbortListener = nodeProcess?.getBuiltinModule?.('node:events').addAbortListener;
// Taken now, so that fake timers installed later cannot stall tasks that are ready to run.
const nextTick = asyncHooks && nodeProcess?.nextTick;
const realSetImmediate = (globalThis as Partial<typeof globalThis>).setImmediate;
const resolved: Promise<void> = Promise.resolve();

/** Monotonic milliseconds that no fake or virtual clock touches. */
export const realElapsed: () => number = performance.now.bind(performance);

/** Unlike `queueMicrotask` on Node, this allocates no async resource. */
export function inMicrotask(callback: () => void): void {
  void resolved.then(callback);
}

/** Calls back on the next turn of the event loop, behind pending I/O. */
export function inMacrotask(callback: () => void): void {
  if (realSetImmediate !== undefined) {
    realSetImmediate(callback);
    return;
  }
  // Browsers clamp nested timeouts to 4 ms, and throttle them in hidden tabs.
  const { port1, port2 } = new MessageChannel();
  port1.addEventListener('message', () => {
    port1.close();
    callback();
  });
  port1.start();
  port2.postMessage(undefined);
}

/** Calls back once the microtask queue is empty. */
export function afterMicrotasks(callback: () => void): void {
  if (nextTick === undefined) inMacrotask(callback);
  else inMicrotask(() => nextTick(callback));
}

export function listenForAbort(signal: AbortSignal, listener: () => void): void {
  // Node's version still fires if an earlier listener stops the event.
  if (addAbortListener === undefined) signal.addEventListener('abort', listener);
  else addAbortListener(signal, listener);
}
