import type { Task, WaitOptions } from '../../core/index.js';
import { Feed } from '../engine/feed.js';
import type { Plan } from '../engine/outlet.js';
import { Run } from '../engine/run.js';
import type { PipelineProgress } from '../types.js';

/** Starts `run`, handing each item to `accept` as soon as it is there. */
export function drain(
  run: Run,
  { open }: Plan,
  accept: (item: unknown) => void,
  result?: () => unknown,
): void {
  const sink = { hasRoom: () => true, accept, end: () => run.stop() };
  run.start(() => new Feed(run, open, sink), result);
}

/** Runs a pipeline as a task of `result()`. Its items go into `items`, if it has any. */
export function toTask<R>(
  plan: Plan,
  { signal, timeoutMs }: WaitOptions,
  result: () => R,
  items?: unknown[],
): Task<R, PipelineProgress> {
  const signals = [...plan.settings.signals, ...(signal === undefined ? [] : [signal])];
  const run = new Run({ ...plan.settings, signals }, timeoutMs);
  drain(run, plan, (item) => items?.push(item), result);
  return run.task as Task<R, PipelineProgress>;
}
