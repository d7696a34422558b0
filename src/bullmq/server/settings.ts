import type { SchedulerLike } from 'rxjs';
import {
  check,
  hasMethod,
  numberRule,
  rules,
  taskOptionRules,
  type TaskOptions,
} from '../../core/index.js';
import { handlersRule, type Executor } from '../../executors/index.js';
import { checkRates, type Rate } from '../../schedulers/index.js';
import {
  checkConnectionOptions,
  connectionRules,
  type ConnectionOptions,
  type Endpoint,
  leaseRule,
} from '../../redis/index.js';
import { loadBullmq, type Bullmq } from '../internals.js';
import { DEFAULT_KEEP_RESULTS_MS } from '../jobs/format.js';
import { namesOf, type QueueNames } from '../jobs/names.js';
import { DEFAULT_MAX_PAYLOAD_BYTES } from '../jobs/payload.js';

/** Options for {@link serve}. Once it has reached Redis, a server reconnects for ever. */
export interface ServeOptions extends Omit<ConnectionOptions, 'reconnectTimeoutMs'> {
  /** How many jobs this server runs at once. Default: a `WorkerPool`'s size, or else 16. */
  concurrency?: number | undefined;
  /**
   * How many jobs all the queue's servers start in each fixed window. A span that straddles two
   * windows can hold twice `limit`, so use `scheduler` for a strict quota. Give every server the same.
   * Default: no limit.
   */
  rate?: Rate | undefined;
  /**
   * Each handler starts through this scheduler. Give every server a `SharedScheduler` of one name,
   * and together they keep an exact rate. A job that it does not start goes back to the queue.
   * Default: none.
   */
  scheduler?: SchedulerLike | undefined;
  /**
   * How long a job stays with a server that gives no sign of life. It moves within about 1.5 times
   * this. Give every server the same. Default: 30,000.
   */
  lockMs?: number | undefined;
  /** How many times a job may lose its server and run again. After that it faults. Default: 10. */
  maxRestarts?: number | undefined;
  /**
   * How long a finished job stays in Redis, at least. After that, a completed job is deleted when
   * the next one completes, and a failed job when the next one fails. Default: 3,600,000 (an hour).
   */
  keepResultsMs?: number | undefined;
  /**
   * The most bytes that an output or a report may take as text, past which the job faults with a
   * `RangeError`. Binary data grows by a third. An error may always take 64 KiB; a larger one gives
   * way to a `RangeError` that quotes its beginning. Default: 8,388,608 (8 MiB).
   */
  maxPayloadBytes?: number | undefined;
  /** Drains and stops the server when it aborts. */
  signal?: AbortSignal | undefined;
  /** The name of the server's task. Default: `serve` and the queue's name. */
  name?: string | undefined;
}

export interface Settings {
  readonly bullmq: Bullmq;
  readonly endpoint: Endpoint;
  readonly names: QueueNames;
  readonly handlers: object;
  /** `handlers`, if that is an executor. */
  readonly executor: Executor | undefined;
  readonly scheduler: SchedulerLike | undefined;
  readonly concurrency: number;
  readonly rate: Rate | undefined;
  readonly lockMs: number;
  readonly maxRestarts: number;
  readonly keepResultsMs: number;
  readonly maxPayloadBytes: number;
  readonly taskOptions: TaskOptions;
}

const DEFAULT_CONCURRENCY = 16;

export function settingsOf(queueName: string, handlers: object, options: ServeOptions): Settings {
  check('serve', 'queueName', queueName, rules.string);
  if (!isExecutor(handlers)) check('serve', 'handlers', handlers, handlersRule);
  const checked = checkConnectionOptions('serve', options, {
    connection: connectionRules.connection,
    connectTimeoutMs: connectionRules.connectTimeoutMs,
    concurrency: rules.count,
    rate: {
      expected: 'one { limit, intervalMs }, as BullMQ keeps a single window',
      hasType: (value) => typeof value === 'object' && !Array.isArray(value),
    },
    scheduler: taskOptionRules.scheduler,
    lockMs: leaseRule,
    maxRestarts: rules.countOrZero,
    keepResultsMs: numberRule(
      'a whole number of milliseconds, 1,000 or more',
      (ms) => Number.isSafeInteger(ms) && ms >= 1000,
    ),
    maxPayloadBytes: rules.limit,
    signal: rules.signal,
    name: rules.string,
  });
  const executor = isExecutor(handlers) ? handlers : undefined;
  const { size } = (executor ?? {}) as { size?: unknown };
  return {
    bullmq: loadBullmq('serve'),
    endpoint: checked.endpoint,
    names: namesOf(queueName, checked.endpoint),
    handlers,
    executor,
    scheduler: checked.scheduler,
    concurrency: checked.concurrency ?? (typeof size === 'number' ? size : DEFAULT_CONCURRENCY),
    rate: checked.rate === undefined ? undefined : checkRates('serve', checked.rate)[0],
    lockMs: checked.lockMs ?? 30_000,
    maxRestarts: checked.maxRestarts ?? 10,
    keepResultsMs: checked.keepResultsMs ?? DEFAULT_KEEP_RESULTS_MS,
    maxPayloadBytes: checked.maxPayloadBytes ?? DEFAULT_MAX_PAYLOAD_BYTES,
    taskOptions: { name: checked.name ?? `serve ${queueName}`, signal: checked.signal },
  };
}

// A module may export a handler named `run`. An executor's is inherited, or takes a third argument.
function isExecutor(handlers: object): handlers is Executor {
  if (!hasMethod(handlers, 'run')) return false;
  return !Object.hasOwn(handlers, 'run') || (handlers as Executor).run.length > 2;
}
