// What differs between hosts. A global may be missing, may be faked by a test, or may be a stub that
// throws, so each way of waiting is chosen when it is used. Node's modules are looked up, not
// imported, so that a browser bundle has no trace of them.
import { firstReal } from './fakes.js';

type Callback = () => void;

/** The globals that only some hosts have. */
interface HostGlobals {
  process?: { getBuiltinModule?(name: string): unknown; nextTick?(callback: Callback): void };
  performance?: { now(): number };
  EdgeRuntime?: unknown;
  WebSocketPair?: unknown;
  Zone?: { FakeAsyncTestZoneSpec?: unknown };
}

const host: HostGlobals = globalThis;

/** One of Node's modules, on a host that has it. */
export function builtinModule<Module>(name: string): Module | undefined {
  try {
    return host.process?.getBuiltinModule?.(name) as Module | undefined;
  } catch {
    // The edge runtime of Next.js has the function, but refuses the call.
    return undefined;
  }
}

/**
 * True where a callback belongs to one request or one test, and is dropped when that ends: on edge
 * runtimes, on Cloudflare Workers, and in tests that can use the `fakeAsync` of zone.js.
 */
export function mayDropCallbacks(): boolean {
  return (host.EdgeRuntime ?? host.WebSocketPair ?? host.Zone?.FakeAsyncTestZoneSpec) !== undefined;
}

const timers = builtinModule<{ setImmediate(callback: Callback): void }>('node:timers');
const events = builtinModule<{
  addAbortListener?(signal: AbortSignal, listener: Callback): unknown;
}>('node:events');
const nodePerformance = builtinModule<HostGlobals>('node:perf_hooks')?.performance;

// Fake timers must not stall tasks that are ready to run.
const realSetImmediate = firstReal(() => timers?.setImmediate);
export const realSetTimeout = firstReal(() => setTimeout);
const realNextTick = firstReal(() => timers && host.process?.nextTick);
const realPerformance = firstReal(() => nodePerformance ?? host.performance);
let realNow: (() => number) | undefined;
const resolved: Promise<void> = Promise.resolve();

/** Monotonic milliseconds that no fake or virtual clock touches. */
export function realElapsed(): number {
  const performance = realPerformance();
  if (performance === undefined) return Date.now();
  // Sinon hides the real method behind an unmarked fake, on Node's own object.
  realNow ??= (Object.getPrototypeOf(performance)?.now ?? performance.now) as () => number;
  return realNow.call(performance);
}

/** Unlike `queueMicrotask` on Node, this allocates no async resource. */
export function inMicrotask(callback: Callback): void {
  void resolved.then(callback);
}

function byImmediate(callback: Callback): boolean {
  const setImmediate = realSetImmediate();
  setImmediate?.(callback);
  return setImmediate !== undefined;
}

/** The callbacks that the open channel has yet to deliver, and the way to send it another. */
let channel: { readonly waiting: Callback[]; readonly post: Callback } | undefined;

// Browsers clamp nested timeouts to 4 ms, and throttle them in hidden tabs.
function byMessage(callback: Callback): boolean {
  channel ??= openChannel();
  channel.post();
  channel.waiting.push(callback);
  return true;
}

function openChannel(): NonNullable<typeof channel> {
  const threads = builtinModule<typeof globalThis>('node:worker_threads');
  // Next.js warns of the bare name in code that is built for its edge runtime.
  const { port1, port2 } = new (threads ?? globalThis).MessageChannel();
  const waiting: Callback[] = [];
  // An open port keeps a server's process alive. A browser has none to keep, and reuses the port.
  const closesWhenIdle = host.process !== undefined || 'Deno' in host;
  port1.addEventListener('message', () => {
    const callback = waiting.shift();
    if (closesWhenIdle && waiting.length === 0) {
      port1.close();
      channel = undefined;
    }
    callback?.();
  });
  port1.start();
  return { waiting, post: () => port2.postMessage(undefined) };
}

/** A timer that no fake or virtual clock touches. */
export function afterRealMs(ms: number, callback: Callback): void {
  (realSetTimeout() ?? setTimeout)(callback, ms);
}

function byTimeout(callback: Callback): boolean {
  afterRealMs(0, callback);
  return true;
}

/** Calls back on the next turn of the event loop, behind pending I/O. */
export function inMacrotask(callback: Callback): void {
  for (const tryWay of mayDropCallbacks() ? [byTimeout] : [byImmediate, byMessage, byTimeout]) {
    try {
      if (tryWay(callback)) return;
    } catch {
      // This host does not have it, or does not allow it here.
    }
  }
  inMicrotask(callback);
}

/** Calls back once the microtask queue is empty. */
export function afterMicrotasks(callback: Callback): void {
  // Only on Node does a tick that a microtask asks for wait for the other microtasks.
  const nextTick = mayDropCallbacks() ? undefined : realNextTick();
  if (nextTick === undefined) inMacrotask(callback);
  else inMicrotask(() => nextTick(callback));
}

export function listenForAbort(signal: AbortSignal, listener: Callback): void {
  try {
    // Node's version still fires if an earlier listener stops the event.
    if (events?.addAbortListener?.(signal, listener) !== undefined) return;
  } catch {
    // It refuses some signals of other makes.
  }
  signal.addEventListener('abort', listener);
}
