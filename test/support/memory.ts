import { idle } from './turns.js';

/** The bytes in use on the heap after a full collection. */
export async function heapBytes() {
  await idle();
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

/** How many of the references are still alive after a full collection. */
export async function survivors(references: WeakRef<object>[]) {
  await heapBytes();
  await heapBytes();
  return references.filter((reference) => reference.deref() !== undefined).length;
}
