import {
  check,
  checkBody,
  checkOptions,
  oneOf,
  rules,
  type OptionRules,
  type TaskFunction,
} from '../core/index.js';
import { checkRates, checkRetryPolicy, rateRule, retryRule } from '../schedulers/index.js';
import type { BatchOptions, PipelineOptions, StageOptions } from './types.js';

const DEFAULT_BUFFER = 1024;
// Items that wait for a busy key take up room, and others can pass them only while some is left.
const KEYED_CAPACITY_FACTOR = 16;

/** What a pipeline's steps share, checked. */
export interface Settings {
  readonly name: string | undefined;
  /** A merged pipeline has those of all its inputs. */
  readonly signals: readonly AbortSignal[];
  readonly overflow: NonNullable<PipelineOptions['overflow']>;
  readonly capacity: number;
}

/** A stage's body and options, checked. */
export interface StageSpec extends Readonly<StageOptions> {
  readonly call: string;
  readonly body: TaskFunction<unknown, unknown>;
  readonly name: string;
  readonly concurrency: number;
  readonly capacity: number;
  readonly ordered: boolean;
}

export function checkSettings(call: string, options: PipelineOptions | undefined): Settings {
  const checked = checkOptions(call, options, {
    signal: rules.signal,
    name: rules.string,
    overflow: oneOf('fault', 'dropOldest', 'dropNewest'),
    capacity: rules.limit,
  });
  const { name, signal, overflow = 'fault', capacity = DEFAULT_BUFFER } = checked;
  return { name, signals: signal === undefined ? [] : [signal], overflow, capacity };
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
    scheduler: rules.scheduler,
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
  return {
    ...checked,
    call,
    body: body as StageSpec['body'],
    name,
    concurrency,
    ordered,
    capacity: checked.capacity ?? concurrency * (key === undefined ? 1 : KEYED_CAPACITY_FACTOR),
    rate: rate && checkRates(call, rate),
    retry: retry && checkRetryPolicy(`${call}: retry`, retry),
  };
}

export function checkBatch(options: BatchOptions): BatchOptions {
  const call = 'Pipeline.batch';
  const checked = checkOptions(call, options, { size: rules.count, maxWaitMs: rules.durationMs });
  check(call, 'size', checked.size, rules.count);
  return checked as BatchOptions;
}
