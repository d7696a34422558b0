// The handlers of the executor contract, and some that misbehave in ways that only a worker allows.
export * from '../../executors/handlers.js';

const workerName = crypto.randomUUID();
let calls = 0;

export const where = () => workerName;
export const nextNumber = () => ++calls;
export const closeSelf = () => close();
export const chatter = () => [null, 'text', [1], { id: 1 }].forEach((each) => postMessage(each));

export function spin(_, { report }) {
  report(workerName);
  for (;;);
}

export function spinUntilAsked(way, { signal, report, throwIfCanceled }) {
  report(workerName);
  if (way === 'throwIfCanceled') for (;;) throwIfCanceled();
  while (!signal.aborted);
  return signal.reason;
}

export function throwUncaught(way) {
  const error = Object.assign(new RangeError('stray'), { code: 'E_STRAY' });
  if (way === 'rejection') Promise.reject(error);
  else {
    setTimeout(() => {
      throw error;
    });
  }
  return new Promise(() => {});
}

export function raise(flag: Int32Array) {
  Atomics.store(flag, 0, 1);
}
