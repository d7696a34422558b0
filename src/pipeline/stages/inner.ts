import { describeValue, type AggregateTaskError, type TaskContext } from '../../core/index.js';
import { Feed, type Sink } from '../engine/feed.js';
import { Run } from '../engine/run.js';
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

/** Where the items of a body's source go. */
export interface InnerSink extends Omit<Sink, 'end'> {
  /** Given the function to call when there is room again. */
  connect?(wake: () => void): void;
}

/**
 * Reads the source that a body returned, as part of that body's task. So a generator's code keeps
 * to the stage's limits, and its context stays live until it ends.
 */
export async function readInner(
  returned: unknown,
  { call, outer, context }: { call: string; outer: Settings; context: TaskContext },
  sink: InnerSink,
): Promise<void> {
  const plan = planOf(call, returned, {
    demand: `${call}: fn must return`,
    settings: { ...outer, signals: [] },
    isBody: true,
  });
  const run = new Run({ ...plan.settings, signals: [context.signal, ...plan.settings.signals] });
  run.start(() => {
    const feed = new Feed(run, plan.open, {
      hasRoom: () => sink.hasRoom(),
      accept: (item) => sink.accept(item),
      end: () => run.stop(),
    });
    sink.connect?.(feed.wake);
    return feed;
  });
  try {
    await run.task;
  } catch (error) {
    // A generator's throw is the body's own, so `retryIf` and `onError` get it unwrapped.
    const isOwn =
      run.task.errors.length === 1 && (error as AggregateTaskError).failures.length === 0;
    throw isOwn ? run.task.errors[0] : error;
  }
}
