import type { Task, WaitOptions } from '../../core/index.js';
import type { Executor, HandlerName, HandlerTask, RunArguments } from '../../executors/index.js';
import { Pool, type WorkerRunOptions } from '../../pool/index.js';
import { settingsOf, type WorkerPoolOptions } from './options.js';
import { nodePlatform } from './platform.js';
import { refuseSelfStart } from './self-start.js';

/**
 * Runs a module's handlers on worker threads or child processes, one call at a time on each. An
 * idle pool does not keep the program alive. `Handlers` is the type of the module.
 *
 * The queue has no limit, and holds a copy of each input. The calling thread keeps the time for
 * `timeoutMs` and `graceMs`, so they are only as exact as its event loop is free.
 *
 * If the module fails to load, queued calls fault with its error, and so do new ones for a second.
 * If other workers have loaded it, they take the calls and the error goes to `unobservedFaults$`.
 *
 * However the program ends, `SIGKILL` included, each worker process ends too, and takes its process
 * group along. Windows has no such groups, so a kill there cannot reach programs that a handler started.
 *
 * @example
 * ```ts
 * import { WorkerPool } from 'taskloom/node';
 *
 * // Usually `typeof import('./math.js')`.
 * type Handlers = { countPrimes(below: number): number };
 *
 * await using pool = new WorkerPool<Handlers>(new URL('./math.js', import.meta.url));
 * console.log(await pool.run('countPrimes', 1_000_000, { timeoutMs: 10_000 }));
 * ```
 */
export class WorkerPool<Handlers = Record<string, (input: unknown) => unknown>>
  implements Executor<Handlers>, AsyncDisposable
{
  readonly #moduleUrl: string;
  readonly #pool: Pool;

  /** `moduleUrl` is a file URL or an absolute path. No worker starts until the first call. */
  constructor(moduleUrl: URL | string, options?: WorkerPoolOptions) {
    const settings = settingsOf(moduleUrl, options);
    this.#moduleUrl = settings.moduleUrl;
    this.#pool = new Pool('WorkerPool', settings, nodePlatform(settings));
  }

  /** The most workers at once, not counting those of `longRunning` calls. */
  get size(): number {
    return this.#pool.settings.size;
  }

  /**
   * Calls a handler on a worker, with a copy of `input`. A free worker is sent the call before this
   * returns. Otherwise it is queued, and higher `priority` goes first. A `longRunning` call gets a
   * worker of its own.
   *
   * A cancel ends a queued call at once. A running handler is asked to stop, and after `graceMs`
   * its worker is killed and replaced. `timeoutMs` counts from the handler's start, and stops it in
   * the same way. A thread that is still inside a native call 500 ms after its kill is abandoned:
   * it goes on using its core, and Node cannot exit until that call returns.
   */
  run<Name extends HandlerName<Handlers>>(
    name: Name,
    ...rest: RunArguments<Handlers[Name], WorkerRunOptions>
  ): HandlerTask<Handlers[Name]>;
  run(name: string, input?: unknown, options?: WorkerRunOptions): Task<unknown> {
    refuseSelfStart(this.#moduleUrl);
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
