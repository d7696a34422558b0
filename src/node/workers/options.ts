import { availableParallelism } from 'node:os';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { check, checkOptions, oneOf, rules } from '../../core/index.js';
import { DEFAULT_GRACE_MS, type PoolSettings, type WorkerSetup } from '../../pool/index.js';
import { heapLimitFor } from './heap-limit.js';
import { refuseSingleExecutable } from './single-executable.js';

/** Options for a `WorkerPool`. */
export interface WorkerPoolOptions {
  /** The most workers at once. They start as calls need them. Default: one for each core. */
  size?: number | undefined;
  /**
   * Whether workers are threads or child processes. A process costs more, but can be killed inside
   * a native call, and its crash cannot end your program. A single executable can start only
   * threads. Default: `'thread'`.
   */
  isolation?: 'thread' | 'process' | undefined;
  /**
   * How long a canceled handler has to stop before its worker is killed. `Infinity` never kills.
   * Default: 1,000.
   */
  graceMs?: number | undefined;
  /**
   * The largest input, output or progress value. A larger one faults its call with a `RangeError`.
   * A character counts as a byte, and shared or transferred memory does not count. Default: 256 MiB.
   */
  maxPayloadBytes?: number | undefined;
  /**
   * The most megabytes of long-lived JavaScript objects in each worker. A worker that needs more
   * ends, and its call faults with `WorkerExitError`. The bytes of buffers do not count. One huge
   * allocation in a thread can still end the whole program, so use processes for a hard limit.
   * It has no effect, and draws a warning, on Bun, and for threads on Deno or under
   * `--max-old-space-size`. Default: Node's own limit.
   */
  maxHeapMb?: number | undefined;
  /** A worker is replaced after this many calls, which contains a leak. Default: `Infinity`. */
  maxCallsPerWorker?: number | undefined;
  /** A worker ends after this long without a call. The next call starts another. Default: `Infinity`. */
  idleMs?: number | undefined;
  /**
   * The name of a handler that each worker runs, with no input, before it ends in good order: on
   * `dispose`, for `idleMs` or `maxCallsPerWorker`, after a `longRunning` call, or when the program
   * has nothing left to do. It is awaited for up to `graceMs`. If it throws or takes longer, that
   * goes to `unobservedFaults$`. A worker that is killed or crashes does not run it. Default: none.
   */
  teardown?: string | undefined;
}

export interface NodePoolSettings extends PoolSettings {
  readonly moduleUrl: string;
  readonly isolation: 'thread' | 'process';
  readonly maxHeapMb: number | undefined;
}

/** What a thread or a process is started with. */
export interface NodeWorkerSetup extends WorkerSetup {
  readonly moduleUrl: string;
}

const CALL = 'new WorkerPool';

export function settingsOf(
  module: URL | string,
  options: WorkerPoolOptions | undefined,
): NodePoolSettings {
  check(CALL, 'moduleUrl', module, {
    expected: "a file URL or an absolute path, such as new URL('./handlers.js', import.meta.url)",
    hasType: (value) => urlOf(value) !== undefined,
  });
  const checked = checkOptions(CALL, options, {
    size: rules.count,
    isolation: oneOf('thread', 'process'),
    graceMs: rules.durationMs,
    maxPayloadBytes: rules.limit,
    maxHeapMb: rules.limit,
    maxCallsPerWorker: rules.limit,
    idleMs: rules.durationMs,
    teardown: { ...rules.string, expected: 'the name of a handler in the module' },
  });
  const isolation = checked.isolation ?? 'thread';
  if (isolation === 'process') refuseSingleExecutable(CALL);
  return {
    moduleUrl: urlOf(module) as string,
    size: checked.size ?? availableParallelism(),
    isolation,
    graceMs: checked.graceMs ?? DEFAULT_GRACE_MS,
    maxPayloadBytes: checked.maxPayloadBytes ?? 256 * 1024 * 1024,
    maxHeapMb: heapLimitFor(checked.maxHeapMb, isolation),
    maxCallsPerWorker: checked.maxCallsPerWorker ?? Infinity,
    idleMs: checked.idleMs ?? Infinity,
    teardown: checked.teardown,
  };
}

function urlOf(module: unknown): string | undefined {
  const text = module instanceof URL ? module.href : module;
  if (typeof text !== 'string') return undefined;
  if (isAbsolute(text)) return pathToFileURL(text).href;
  return /^(file|data):/.test(text) && URL.canParse(text) ? text : undefined;
}
