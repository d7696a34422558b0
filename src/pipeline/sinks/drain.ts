import type { Task, WaitOptions } from '../../core/index.js';
import { Forwarder, type Sink } from '../engine/forwarder.js';
import type { Plan } from '../engine/outlet.js';
import { PipelineRun } from '../engine/run.js';
import type { PipelineProgress } from '../types.js';

/** Starts `run`, handing each item to `sink` as soon as it is there. */
export function drain(
  run: PipelineRun,
  { open }: Plan,
  sink: Pick<Sink, 'accept' | 'keepsAll'>,
  result?: () => unknown,
): void {
  const end = (): void => run.stop();
  run.start(() => new Forwarder(run, open, { ...sink, hasRoom: () => true, end }), result);
}

/** Runs a pipeline as a task of `result()`. Its items go into `items`, if it has any. */
export function toTask<R>(
  plan: Plan,
  { signal, timeoutMs }: WaitOptions,
  result: () => R,
  items?: unknown[],
): Task<R, PipelineProgress> {
  const signals = [...plan.settings.signals, ...(signal === undefined ? [] : [signal])];
  const run = new PipelineRun({ ...plan.settings, signals }, timeoutMs);
  const keepsAll = (): boolean => items !== undefined;
  drain(run, plan, { accept: (item) => items?.push(item), keepsAll }, result);
  return run.task as Task<R, PipelineProgress>;
}
