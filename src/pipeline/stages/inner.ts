import { describeValue, type AggregateTaskError, type TaskContext } from '../../core/index.js';
import { Forwarder, type Sink } from '../engine/forwarder.js';
import { PipelineRun } from '../engine/run.js';
import type { Settings, StageSpec } from '../options.js';
import { planOf } from '../plans.js';

/** The items of what a body returned, if they are all there already. */
export function listOf({ call }: StageSpec, returned: unknown): readonly unknown[] | undefined {
  if (Array.isArray(returned)) return returned;
  if (returned instanceof Set) return [...returned];
  if (typeof returned !== 'string') return undefined;
  throw new TypeError(
    `${call}: fn returned the string ${describeValue(returned)}. Return [text] for one item, or [...text] for its characters.`,
  );
}

/** The reading of a source that a body returned. */
export interface InnerRead {
  /** Settles once the source has ended or has been closed. */
  readonly done: Promise<void>;
  /** Call it when the sink has room again. */
  wake(): void;
  /** Closes the source, and has `done` reject with `error`. */
  fail(error: unknown): void;
}

/**
 * Reads the source that a body returned, as part of that body's task. So a generator's code keeps
 * to the stage's limits, and its context stays live until it ends.
 */
export function readInner(
  returned: unknown,
  { call, outer, context }: { call: string; outer: Settings; context: TaskContext },
  sink: Omit<Sink, 'end'>,
): InnerRead {
  const plan = planOf(call, returned, {
    demand: `${call}: fn must return`,
    settings: { ...outer, signals: [] },
    isBody: true,
  });
  const signals = [context.signal, ...plan.settings.signals];
  const run = new PipelineRun({ ...plan.settings, signals });
  let forwarder: Forwarder | undefined;
  run.start(() => (forwarder = new Forwarder(run, plan.open, { ...sink, end: () => run.stop() })));
  return {
    done: outcomeOf(run),
    wake: () => forwarder?.wake(),
    fail(error) {
      run.failSource(error);
      run.stopFor(error);
    },
  };
}

async function outcomeOf({ task }: PipelineRun): Promise<void> {
  try {
    await task;
  } catch (error) {
    // A generator's throw is the body's own, so `retryIf` and `onError` get it unwrapped.
    const isOwn = task.errors.length === 1 && (error as AggregateTaskError).failures.length === 0;
    throw isOwn ? task.errors[0] : error;
  }
}
