import type { OptionRules } from '../core/index.js';
import { runOptionRules, type RunOptions } from '../executors/index.js';
import type { WorkerSetup } from './protocol.js';

export const DEFAULT_GRACE_MS = 1000;

/** A pool's options, checked and with their defaults. */
export interface PoolSettings extends WorkerSetup {
  readonly size: number;
  readonly graceMs: number;
  readonly idleMs: number;
}

/** Options for one call on a `WorkerPool` or a `WebWorkerPool`. */
export interface WorkerRunOptions extends RunOptions {
  /**
   * Parts of the input to move instead of copying: `ArrayBuffer`s and, except to a process,
   * `MessagePort`s. The caller loses them at the call. Default: none.
   */
  transfer?: readonly object[] | undefined;
}

export function workerRunOptionRules(): OptionRules<WorkerRunOptions> {
  return {
    ...runOptionRules(),
    transfer: {
      expected: 'an array of ArrayBuffers or MessagePorts (for a typed array, list its buffer)',
      hasType: (list) =>
        Array.isArray(list) &&
        list.every((each) => typeof each === 'object' && each && !ArrayBuffer.isView(each)),
    },
  };
}
