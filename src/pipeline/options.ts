import {
  check,
  checkBody,
  checkOptions,
  oneOf,
  rules,
  taskOptionRules,
  warnOnce,
  type OptionRules,
  type TaskFunction,
} from '../core/index.js';
import { checkRates, checkRetryPolicy, rateRule, retryRule } from '../schedulers/index.js';
import type { BatchOptions, ForEachOptions, PipelineOptions, StageOptions } from './types.js';

const DEFAULT_BUFFER = 1024;
// Items that wait for a busy key take up room, and others can pass them only while some is left.
const KEYED_CAPACITY_FACTOR = 16;
const LOOK_AHEAD_FACTOR = 64;

/** What a pipeline's steps share, checked. */
export interface Settings {
  readonly name: string | undefined;
  /** A merged pipeline has those of all its inputs. */
  readonly signals: readonly AbortSignal[];
  readonly overflow: NonNullable<PipelineOptions['overflow']>;
  readonly capacity: number;
  /** Whether `overflow` or `capacity` was given, and no step so far has a buffer for it. */
  readonly bufferOptions: { isUnused: boolean };
}

/** A stage's body and options, checked. */
export interface StageSpec extends Readonly<StageOptions> {
  readonly call: string;
  readonly body: TaskFunction<unknown, unknown>;
  readonly name: string;
  readonly concurrency: number;
  readonly capacity: number;
  /** The capacity for results behind a slow item, where the pipeline's end keeps them all. */
  readonly lookAhead: number;
  readonly ordered: boolean;
  readonly onError: NonNullable<StageOptions['onError']>;
}

export function checkSettings(call: string, options: PipelineOptions | undefined): Settings {
  const checked = checkOptions(call, options, {
    signal: rules.signal,
    name: rules.string,
    overflow: oneOf('fault', 'dropOldest', 'dropNewest'),
    capacity: rules.limit,
  });
  const { name, signal, overflow = 'fault', capacity = DEFAULT_BUFFER } = checked;
  const bufferOptions = { isUnused: (checked.overflow ?? checked.capacity) !== undefined };
  return { name, signals: signal === undefined ? [] : [signal], overflow, capacity, bufferOptions };
}

/** Call it once no further step can use the pipeline's buffer options. */
export function warnOfUnusedBuffer({ bufferOptions }: Settings): void {
  if (!bufferOptions.isUnused) return;
  warnOnce(
    'Pipeline.from buffer',
    'Pipeline.from: capacity and overflow have no effect here, as they apply only to an Observable source and to pipe. Other sources are read on demand. To bound a stage, give that stage a capacity.',
  );
}

function stageRules(): OptionRules<StageOptions> {
  return {
    name: rules.string,
    concurrency: rules.limit,
    ordered: rules.boolean,
    capacity: rules.limit,
    rate: rateRule,
    key: rules.function,
    retry: retryRule,
    timeoutMs: rules.durationMs,
    scheduler: taskOptionRules.scheduler,
    onError: {
      expected: "'stop', 'continue' or a function",
      hasType: (value) => value === 'stop' || value === 'continue' || typeof value === 'function',
    },
  };
}

export function checkStage<T>(
  method: string,
  body: TaskFunction<T, unknown>,
  options: StageOptions<T> | undefined,
): StageSpec {
  const call = `Pipeline.${method}`;
  checkBody(call, body, 'fn');
  const checked = checkOptions(call, options as StageOptions | undefined, stageRules());
  const { name = method, concurrency = 1, ordered = true, key, rate, retry } = checked;
  const { timeoutMs, scheduler, onError = 'stop' } = checked;
  // Every field is listed, so that all specs have one shape and the engine's code stays optimised.
  return {
    call,
    key,
    timeoutMs,
    scheduler,
    onError,
    body: body as StageSpec['body'],
    name,
    concurrency,
    ordered,
    capacity: checked.capacity ?? concurrency * (key === undefined ? 1 : KEYED_CAPACITY_FACTOR),
    lookAhead: checked.capacity ?? concurrency * LOOK_AHEAD_FACTOR,
    rate: rate && checkRates(call, rate),
    retry: retry && checkRetryPolicy(`${call}: retry`, retry),
  };
}

/** Splits `forEach`'s options into those of its stage, and the signal for the whole pipeline. */
export function checkForEach<T>(
  body: TaskFunction<T, unknown>,
  options: ForEachOptions<T> | undefined,
): { spec: StageSpec; signal: AbortSignal | undefined } {
  const call = 'Pipeline.forEach';
  checkBody(call, body, 'fn');
  const { signal, ...stage } = checkOptions(call, options as ForEachOptions | undefined, {
    ...stageRules(),
    signal: rules.signal,
  });
  if (stage.ordered !== undefined) {
    warnOnce(
      `${call} ordered`,
      `${call}: ordered has no effect, as forEach gives no results. To run items in order, leave concurrency at 1, or give a key.`,
    );
  }
  if (stage.capacity !== undefined && (stage.key ?? stage.retry) === undefined) {
    warnOnce(
      `${call} capacity`,
      `${call}: capacity has no effect without key or retry, as no item waits in this stage. Use concurrency.`,
    );
  }
  return { spec: checkStage('forEach', body, stage), signal };
}

export function checkBatch(options: BatchOptions): BatchOptions {
  const call = 'Pipeline.batch';
  const checked = checkOptions(call, options, { size: rules.count, maxWaitMs: rules.durationMs });
  check(call, 'size', checked.size, rules.count);
  return checked as BatchOptions;
}
