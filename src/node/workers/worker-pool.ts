import {
  checkOptions,
  InvalidTaskStateError,
  TaskDriver,
  waitOptionRules,
  type OptionRules,
  type Task,
  type WaitOptions,
} from '../../core/index.js';
import {
  checkRun,
  traceCarrierOf,
  type Executor,
  type HandlerName,
  type HandlerTask,
  type RunArguments,
} from '../../executors/index.js';
import { Call } from './call.js';
import { Crew } from './crew.js';
import {
  settingsOf,
  workerRunOptionRules,
  type Settings,
  type WorkerPoolOptions,
  type WorkerRunOptions,
} from './options.js';
import { packWithin, type Request } from './protocol.js';
import { refuseSelfStart } from './self-start.js';

/**
 * Runs a module's handlers on worker threads or child processes, one call at a time on each. An
 * idle pool does not keep the program alive.
 *
 * ```ts
 * const pool = new WorkerPool<typeof import('./math.js')>(new URL('./math.js', import.meta.url));
 * ```
 */
export class WorkerPool<Handlers = Record<string, (input: unknown) => unknown>>
  implements Executor<Handlers>, AsyncDisposable
{
  readonly #settings: Settings;
  readonly #optionRules: OptionRules<WorkerRunOptions> = workerRunOptionRules();
  readonly #loading = {};
  readonly #shared: Crew;
  readonly #crews = new Set<Crew>();
  #disposal: TaskDriver<void> | undefined = undefined;

  /** `moduleUrl` is a file URL or an absolute path. No worker starts until the first call. */
  constructor(moduleUrl: URL | string, options?: WorkerPoolOptions) {
    this.#settings = settingsOf(moduleUrl, options);
    this.#crews.add((this.#shared = new Crew(this.#settings, this.#loading)));
  }

  /** The most workers at once, not counting those of `longRunning` calls. */
  get size(): number {
    return this.#settings.size;
  }

  /**
   * Calls a handler on a worker, with a copy of `input`. Higher `priority` goes first, and a
   * `longRunning` call gets a worker of its own. A cancel ends a queued call at once. A running
   * handler is asked to stop, and after `graceMs` its worker is killed and replaced. `timeoutMs`
   * counts from the handler's start, and stops it in the same way.
   */
  run<Name extends HandlerName<Handlers>>(
    name: Name,
    ...rest: RunArguments<Handlers[Name], WorkerRunOptions>
  ): HandlerTask<Handlers[Name]>;
  run(name: string, input?: unknown, options?: WorkerRunOptions): Task<unknown> {
    const checked = checkRun('WorkerPool.run', name, options, this.#optionRules);
    refuseSelfStart(this.#settings.moduleUrl);
    const driver = TaskDriver.forWork(checked);
    if (driver.isCancelRequested) driver.tryCancel();
    else this.#submit(driver, name, input, checked);
    return driver.task;
  }

  /**
   * Cancels every call, with the usual `graceMs`, and ends the workers. The task succeeds once they
   * have gone. A cancel or a time-out gives up only the wait. Later calls to `run` fault.
   */
  dispose(options?: WaitOptions): Task<void> {
    const checked = checkOptions('WorkerPool.dispose', options, waitOptionRules);
    return (this.#disposal ?? this.#beginDisposal()).task.wait(checked);
  }

  /** As `dispose`. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.dispose();
  }

  #submit(
    driver: TaskDriver<unknown>,
    name: string,
    input: unknown,
    { transfer, priority = 0, longRunning }: WorkerRunOptions,
  ): void {
    let request: Request;
    try {
      if (this.#disposal !== undefined) {
        throw new InvalidTaskStateError('WorkerPool.run: the pool has been disposed.');
      }
      const packet = packWithin(this.#settings.maxPayloadBytes, input, 'input', transfer);
      request = [name, packet, traceCarrierOf(driver.task)];
    } catch (error) {
      driver.tryFail(error);
      return;
    }
    const call = new Call(driver, request, priority);
    driver.waitFor(call);
    driver.markQueued();
    if (!longRunning) return this.#shared.add(call);
    const crew = new Crew({ ...this.#settings, size: 1 }, this.#loading);
    this.#crews.add(crew);
    crew.add(call);
    this.#retire(crew);
  }

  #beginDisposal(): TaskDriver<void> {
    const disposal = (this.#disposal = TaskDriver.forWait<void>({ name: 'WorkerPool.dispose' }));
    disposal.waitFor({
      detach: () => undefined,
      describe: () => ({
        text: "the pool's workers to stop",
        tasks: [...this.#crews].flatMap((crew) => crew.running),
        needsAll: true,
      }),
    });
    this.#retire(this.#shared);
    const reason = new DOMException('The worker pool was disposed.', 'AbortError');
    for (const crew of this.#crews) crew.cancelAll(reason);
    return disposal;
  }

  #retire(crew: Crew): void {
    crew.retire(() => {
      this.#crews.delete(crew);
      if (this.#crews.size === 0) this.#disposal?.trySucceed();
    });
  }
}
