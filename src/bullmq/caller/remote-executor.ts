import {
  check,
  checkOptions,
  InvalidTaskStateError,
  leftOut,
  numberRule,
  quote,
  rules,
  Task,
  waitOptionRules,
  type OptionRules,
  type WaitOptions,
} from '../../core/index.js';
import {
  checkRun,
  runOptionRules,
  traceCarrierOf,
  type Executor,
  type HandlerName,
  type HandlerTask,
  type RunArguments,
  type RunOptions,
} from '../../executors/index.js';
import {
  checkConnectionOptions,
  connectionRules,
  type ConnectionOptions,
} from '../../redis/index.js';
import { loadBullmq } from '../internals.js';
import { HIGHEST_PRIORITY, toBullPriority, VERSION, type JobData } from '../jobs/format.js';
import { namesOf } from '../jobs/names.js';
import { DEFAULT_MAX_PAYLOAD_BYTES, toPayload } from '../jobs/payload.js';
import { Caller } from './caller.js';

/** Options for a {@link RemoteExecutor}. */
export interface RemoteExecutorOptions extends ConnectionOptions {
  /**
   * The most bytes that an input may take as text. A larger one faults with a `RangeError`.
   * Default: 8,388,608 (8 MiB).
   */
  maxPayloadBytes?: number | undefined;
}

/** Options for one remote call. `priority` is a whole number, from -1,000,000 to 1,000,000. */
export interface RemoteRunOptions extends RunOptions {
  /**
   * Any text. While Redis has a job with this id, no second one is added: the task follows that
   * job. Such a job outlives its caller, and `attach` finds it. The id of a job that was canceled
   * while it waited stays taken for the servers' `keepResultsMs`, and at least an hour, unless
   * BullMQ's `remove` or `obliterate` clears it. Default: an id of its own.
   */
  id?: string | undefined;
}

/** Options for {@link RemoteExecutor.attach}. */
export type AttachOptions = Pick<RunOptions, 'name' | 'signal' | 'state'>;

/**
 * Runs handlers on whichever machines `serve` the same queue, each call at least once. It connects
 * on first use, and keeps the program alive only while it has unsettled tasks.
 *
 * It follows BullMQ's stream of events, and also polls its jobs in turn, 100 to 1,000 a second, so
 * no result depends on an event. Calls that Redis does not have yet wait in this process's memory.
 *
 * @example
 * ```ts
 * import { RemoteExecutor } from 'taskloom/bullmq';
 *
 * type Handlers = { double(n: number): number };
 * await using sums = new RemoteExecutor<Handlers>('sums', { connection: 'redis://127.0.0.1:6379' });
 * console.log(await sums.run('double', 21));
 * ```
 */
export class RemoteExecutor<Handlers extends object = Record<string, (input: unknown) => unknown>>
  implements Executor<Handlers>, AsyncDisposable
{
  readonly #caller: Caller;
  readonly #maxPayloadBytes: number;
  readonly #optionRules: OptionRules<RemoteRunOptions> = remoteRunOptionRules();
  #disposal: Promise<void> | undefined;

  /** Checks the options, and connects to nothing yet. `queueName` is any text. */
  constructor(queueName: string, options: RemoteExecutorOptions) {
    const call = 'new RemoteExecutor';
    check(call, 'queueName', queueName, rules.string);
    const checked = checkConnectionOptions(call, options, {
      ...connectionRules,
      maxPayloadBytes: rules.limit,
    });
    this.#maxPayloadBytes = checked.maxPayloadBytes ?? DEFAULT_MAX_PAYLOAD_BYTES;
    this.#caller = new Caller(
      loadBullmq(call),
      checked.endpoint,
      namesOf(queueName, checked.endpoint),
    );
  }

  /**
   * Adds a job with a copy of `input`. The task is `waitingForActivation` until Redis holds it. A
   * cancel removes a waiting job or aborts its handler's signal, and shows once the job is gone or
   * the handler has stopped. `timeoutMs` counts on the server, from the handler's start.
   *
   * A job that has not been sent is canceled at once, and one on a dead server when its lock ends.
   * The handler gets a copy of the reason, of at most 64 KiB. If it returns all the same, the task
   * runs to completion. Of the reports that the caller has not read, the latest 10,000 are kept.
   */
  run<Name extends HandlerName<Handlers>>(
    name: Name,
    ...rest: RunArguments<Handlers[Name], RemoteRunOptions>
  ): HandlerTask<Handlers[Name]>;
  run(name: string, input?: unknown, options?: RemoteRunOptions): Task<unknown> {
    const call = 'RemoteExecutor.run';
    const { id, timeoutMs, ...checked } = checkRun(call, name, options, this.#optionRules);
    const job = this.#caller.createJob(id, checked);
    try {
      if (this.#disposal !== undefined) throw disposedError(call);
      const data: JobData = {
        v: VERSION,
        input: toPayload(input, 'input', this.#maxPayloadBytes),
        name: checked.name === name ? undefined : checked.name,
        timeoutMs: timeoutMs === Infinity ? undefined : timeoutMs,
        longRunning: checked.longRunning,
        trace: traceCarrierOf(job.task),
      };
      const opts = { jobId: job.jobId, priority: toBullPriority(checked.priority) };
      this.#caller.enqueue(job, { name, data, opts });
    } catch (error) {
      job.fail(error);
    }
    return job.task;
  }

  /**
   * A task for the job that any process ran with this `id`, with its status, progress and result.
   * It faults with `RemoteJobError` if there is none. A cancel reaches the job, so to give up only
   * the wait, use `task.wait`. Name the handler, as in `attach<'resize'>(id)`, to type the result.
   */
  attach<Name extends HandlerName<Handlers> = HandlerName<Handlers>>(
    id: string,
    options?: AttachOptions,
  ): HandlerTask<Handlers[Name]>;
  attach(id: string, options?: AttachOptions): Task<unknown> {
    const call = 'RemoteExecutor.attach';
    check(call, 'id', id, rules.string);
    const { name, signal, state } = this.#optionRules;
    const timeoutMs = leftOut('the job has its own (to give up waiting, use task.wait)');
    const checked = checkOptions<AttachOptions & Pick<RunOptions, 'timeoutMs'>>(call, options, {
      name,
      signal,
      state,
      timeoutMs,
    });
    const job = this.#caller.createJob(id, {
      ...checked,
      name: checked.name ?? `job ${quote(id)}`,
    });
    if (this.#disposal === undefined) this.#caller.attach(job);
    else job.fail(disposedError(call));
    return job.task;
  }

  /**
   * Cancels every unsettled task, and disconnects. A job with an `id` stays in Redis and goes on.
   * The others are canceled there too. It waits 5 seconds for their handlers to stop, and as long
   * for a silent Redis. A cancel or a time-out gives up only the wait. Later calls fault.
   */
  dispose(options?: WaitOptions): Task<void> {
    const name = 'RemoteExecutor.dispose';
    const checked = checkOptions(name, options, waitOptionRules);
    // Closing cancels tasks, and their subscribers may call back into this executor.
    this.#disposal ??= Promise.resolve().then(() => this.#caller.close());
    return Task.from(this.#disposal, { name, ...checked });
  }

  /** As `dispose`. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.dispose();
  }
}

function disposedError(call: string): InvalidTaskStateError {
  return new InvalidTaskStateError(`${call}: the executor has been disposed.`);
}

function remoteRunOptionRules(): OptionRules<RemoteRunOptions> {
  return {
    ...runOptionRules(),
    id: rules.string,
    priority: numberRule(
      'a whole number from -1,000,000 to 1,000,000',
      (priority) => Number.isInteger(priority) && Math.abs(priority) <= HIGHEST_PRIORITY,
    ),
  };
}
