import {
  check,
  checkOptions,
  hasMethod,
  rules,
  type Task,
  type WaitOptions,
} from '../core/index.js';
import type { Executor, HandlerName, HandlerTask, RunArguments } from '../executors/index.js';
import { DEFAULT_GRACE_MS, Pool, type PoolSettings, type WorkerRunOptions } from '../pool/index.js';
import type { WebWorker } from './protocol.js';
import { WebWorkerConnection } from './web-worker-connection.js';

/** Options for a `WebWorkerPool`. */
export interface WebWorkerPoolOptions {
  /** The most workers at once. They start as calls need them. Default: one for each core. */
  size?: number | undefined;
  /**
   * How long a canceled handler has to stop before its worker is killed. `Infinity` never kills.
   * Default: 1,000.
   */
  graceMs?: number | undefined;
}

const CALL = 'new WebWorkerPool';
const EXAMPLE = "() => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' })";
const SIZE_IF_CORES_UNKNOWN = 4;

const workersInUse = /* @__PURE__ */ new WeakSet<WebWorker>();

/**
 * Runs handlers in Web Workers, one call at a time in each. The worker's file passes them to
 * `expose`, and `Handlers` is the type of their module.
 *
 * A worker that fails to load faults the queued calls with the cause, and new ones for a second.
 * The queue has no limit, and holds a copy of each input.
 *
 * @example
 * ```ts
 * import { WebWorkerPool } from 'taskloom/browser';
 *
 * // Usually `typeof import('./math.js')`.
 * type Handlers = { countPrimes(below: number): number };
 *
 * const pool = new WebWorkerPool<Handlers>(
 *   () => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' }),
 * );
 * console.log(await pool.run('countPrimes', 1_000_000));
 * ```
 */
export class WebWorkerPool<Handlers = Record<string, (input: unknown) => unknown>>
  implements Executor<Handlers>, AsyncDisposable
{
  readonly #pool: Pool;

  /**
   * `createWorker` makes a new worker each time. It is not called until the first `run`, so a
   * module that is also rendered on a server may make a pool.
   */
  constructor(createWorker: () => WebWorker, options?: WebWorkerPoolOptions) {
    check(CALL, 'createWorker', createWorker, {
      ...rules.function,
      expected: `a function, such as ${EXAMPLE}`,
    });
    const checked = checkOptions(CALL, options, { size: rules.count, graceMs: rules.durationMs });
    const settings: PoolSettings = {
      size: checked.size ?? (globalThis.navigator?.hardwareConcurrency || SIZE_IF_CORES_UNKNOWN),
      graceMs: checked.graceMs ?? DEFAULT_GRACE_MS,
      idleMs: Infinity,
      maxPayloadBytes: Infinity,
      maxCallsPerWorker: Infinity,
      teardown: undefined,
    };
    this.#pool = new Pool('WebWorkerPool', settings, {
      workerNoun: 'web worker',
      sharesMemory: globalThis.crossOriginIsolated === true,
      connect: (listener, queue) =>
        new WebWorkerConnection(checkWorker(createWorker()), settings, queue, listener),
    });
  }

  /** The most workers at once, not counting those of `longRunning` calls. */
  get size(): number {
    return this.#pool.settings.size;
  }

  /**
   * Calls a handler in a worker, with a copy of `input`. If no worker is free the call is queued,
   * and higher `priority` goes first. A `longRunning` call gets a worker of its own.
   *
   * A cancel ends a queued call at once. A running handler is asked to stop, and after `graceMs`
   * its worker is killed and replaced. A loop that never yields sees the request only on a
   * cross-origin-isolated page. `timeoutMs` counts from the handler's start, and stops it in the
   * same way.
   */
  run<Name extends HandlerName<Handlers>>(
    name: Name,
    ...rest: RunArguments<Handlers[Name], WorkerRunOptions>
  ): HandlerTask<Handlers[Name]>;
  run(name: string, input?: unknown, options?: WorkerRunOptions): Task<unknown> {
    return this.#pool.run(name, input, options);
  }

  /**
   * Cancels every call, with the usual `graceMs`, and ends the workers. The task succeeds once they
   * have gone. A cancel or a time-out gives up only the wait. Later calls to `run` fault.
   */
  dispose(options?: WaitOptions): Task<void> {
    return this.#pool.dispose(options);
  }

  /** As `dispose`, for `await using`. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.dispose();
  }
}

function checkWorker(worker: WebWorker): WebWorker {
  check('WebWorkerPool', 'what createWorker returns', worker, {
    expected: `a new Worker each time, as from ${EXAMPLE}`,
    hasType: (value) =>
      ['postMessage', 'addEventListener', 'terminate'].every((key) => hasMethod(value, key)) &&
      !workersInUse.has(worker),
  });
  workersInUse.add(worker);
  return worker;
}
