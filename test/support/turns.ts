import { isRunLoopIdle } from '../../src/core/index.js';

const { setImmediate } = globalThis;

/** Resolves once no task is ready to run. No time passes on a virtual clock with no timers. */
export async function idle() {
  do await new Promise((resolve) => setImmediate(resolve));
  while (!isRunLoopIdle());
}

/** A promise that the test settles by hand. */
export function gate<T = void>() {
  let open: (value: T) => void;
  let fail: (error: unknown) => void;
  const promise = new Promise<T>((resolve, reject) => ([open, fail] = [resolve, reject]));
  return { promise, open, fail };
}

/** Resolves when the signal aborts. */
export function aborted(signal: AbortSignal) {
  if (signal.aborted) return Promise.resolve();
  return new Promise<void>((resolve) => signal.addEventListener('abort', () => resolve()));
}

/** What awaiting `work` throws. */
export function thrownBy(work: PromiseLike<unknown>) {
  return Promise.resolve(work).then(
    (result) => Promise.reject(new Error(`Expected a throw, but got ${String(result)}.`)),
    (error) => error,
  );
}
