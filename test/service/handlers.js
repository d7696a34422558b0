import { createHash } from 'node:crypto';

export const digestOf = (text) => createHash('sha256').update(text).digest('hex');

/** `failure.flag` is shared memory: 1 asks the next call to fail, and 2 says that one has. */
export function digest({ text, failure }, { throwIfCanceled }) {
  try {
    for (const end = performance.now() + 0.5; performance.now() < end;) throwIfCanceled();
  } finally {
    failIfAsked(failure);
  }
  return digestOf(text);
}

function failIfAsked({ flag, message }) {
  if (Atomics.compareExchange(flag, 0, 1, 2) === 1) throw new Error(message);
}
