import { availableParallelism } from 'node:os';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { check, checkOptions, oneOf, rules, type OptionRules } from '../../core/index.js';
import { runOptionRules, type RunOptions } from '../../executors/index.js';

/** Options for a `WorkerPool`. */
export interface WorkerPoolOptions {
  /** The most workers at once. They start as calls need them. Default: one for each core. */
  size?: number | undefined;
  /** Only a process can be killed inside a native call. Default: `'thread'`. */
  isolation?: 'thread' | 'process' | undefined;
  /** How long a canceled handler has to stop before its worker is killed. Default: 1,000. */
  graceMs?: number | undefined;
  /** The largest input, output or progress value. A character counts as a byte. Default: 256 MiB. */
  maxPayloadBytes?: number | undefined;
}

/** Options for one call on a `WorkerPool`. */
export interface WorkerRunOptions extends RunOptions {
  /**
   * Parts of the input to move instead of copying: `ArrayBuffer`s and, to a thread, `MessagePort`s.
   * The caller loses them at the call.
   */
  transfer?: readonly object[] | undefined;
}

export interface Settings {
  readonly moduleUrl: string;
  readonly size: number;
  readonly isolation: 'thread' | 'process';
  readonly graceMs: number;
  readonly maxPayloadBytes: number;
}

const CALL = 'new WorkerPool';

export function settingsOf(module: URL | string, options: WorkerPoolOptions | undefined): Settings {
  check(CALL, 'moduleUrl', module, {
    expected: "a file URL or an absolute path, such as new URL('./handlers.js', import.meta.url)",
    hasType: (value) => urlOf(value) !== undefined,
  });
  const checked = checkOptions(CALL, options, {
    size: rules.count,
    isolation: oneOf('thread', 'process'),
    graceMs: rules.durationMs,
    maxPayloadBytes: rules.limit,
  });
  return {
    moduleUrl: urlOf(module) as string,
    size: checked.size ?? availableParallelism(),
    isolation: checked.isolation ?? 'thread',
    graceMs: checked.graceMs ?? 1000,
    maxPayloadBytes: checked.maxPayloadBytes ?? 256 * 1024 * 1024,
  };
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

function urlOf(module: unknown): string | undefined {
  const text = module instanceof URL ? module.href : module;
  if (typeof text !== 'string') return undefined;
  if (isAbsolute(text)) return pathToFileURL(text).href;
  return /^(file|data):/.test(text) && URL.canParse(text) ? text : undefined;
}
