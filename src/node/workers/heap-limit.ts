import type { NodePoolSettings } from './options.js';

/** For the error of a worker that ended in the way that a full heap ends it. */
export function heapHint({ maxHeapMb }: NodePoolSettings): string | undefined {
  if (maxHeapMb === undefined) return undefined;
  return `It probably ran out of memory: the pool's maxHeapMb is ${maxHeapMb}.`;
}
