import { InvalidTaskStateError, quote } from '../core/index.js';
import type { Plan } from './engine/outlet.js';
import { warnOfUnusedBuffer } from './options.js';
import { openerOf, type SourceUse } from './sources/open.js';

interface Entry {
  /** Gone once it has been taken, so that a pipeline does not keep its source alive. */
  plan: Plan | undefined;
  readonly name: string | undefined;
  takenBy: string | undefined;
}

// Kept apart from the class, so that a stage can take over a pipeline that its body returned.
const entries = /* @__PURE__ */ new WeakMap<object, Entry>();

export function register(pipeline: object, plan: Plan): void {
  entries.set(pipeline, { plan, name: plan.settings.name, takenBy: undefined });
}

export function isPipeline(value: unknown): value is object {
  return entries.has(value as object);
}

/** The plan of a pipeline that has not been consumed. */
export function peekPlan(call: string, pipeline: object): Plan {
  const { plan, name, takenBy } = entries.get(pipeline) as Entry;
  if (plan !== undefined) return plan;
  throw new InvalidTaskStateError(
    `${call}: ${name === undefined ? 'this pipeline' : `the pipeline ${quote(name)}`} has already been consumed, by ${takenBy}. A pipeline is consumed once: make another, or use broadcast to feed several consumers.`,
  );
}

/** As `peekPlan`, and consumes the pipeline. */
export function takePlan(call: string, pipeline: object): Plan {
  const plan = peekPlan(call, pipeline);
  Object.assign(entries.get(pipeline) as Entry, { plan: undefined, takenBy: call });
  return plan;
}

/** As `takePlan`, for a step after which the pipeline's own buffer options no longer apply. */
export function takeFinalPlan(call: string, pipeline: object): Plan {
  const plan = takePlan(call, pipeline);
  warnOfUnusedBuffer(plan.settings);
  return plan;
}

/** A plan that reads `source`. A pipeline is taken over whole, with its signals. */
export function planOf(call: string, source: unknown, use: SourceUse): Plan {
  const { settings } = use;
  if (!isPipeline(source)) return { open: openerOf(source, use), settings };
  const inner = takeFinalPlan(call, source);
  const name = settings.name ?? inner.settings.name;
  const signals = [...settings.signals, ...inner.settings.signals];
  return { open: inner.open, settings: { ...settings, name, signals } };
}
