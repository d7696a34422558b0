import type { ContinuationOptions, TaskOptions, WaitOptions } from '../types.js';
import { checkOptions, NO_OPTIONS, type OptionRules } from './options.js';
import { isAbortSignal, leftOut, oneOf, rules, type Rule } from './rules.js';

const outcome: Rule = oneOf('ranToCompletion', 'faulted', 'canceled');

export const waitOptionRules: OptionRules<WaitOptions> = {
  signal: rules.signal,
  timeoutMs: rules.durationMs,
};

export const taskOptionRules: OptionRules<TaskOptions> = {
  name: rules.string,
  ...waitOptionRules,
  scheduler: rules.scheduler,
  state: {
    expected: 'plain data (to cancel the task, pass { signal })',
    hasType: (value) => !isAbortSignal(value),
  },
  priority: rules.finite,
  key: rules.anything,
  weight: rules.positive,
  longRunning: rules.boolean,
  preferFairness: rules.boolean,
  denyChildAttach: rules.boolean,
  hideScheduler: rules.boolean,
  runContinuationsAsynchronously: rules.boolean,
};

export const continuationOptionRules: OptionRules<ContinuationOptions> = {
  ...taskOptionRules,
  when: {
    expected: `${outcome.expected}, or a list of at least one of them`,
    hasType: (value) => [value].flat().every((each) => outcome.hasType(each)),
    inRange: (value: string | string[]) => value.length > 0,
  },
  lazyCancellation: rules.boolean,
  executeSynchronously: rules.boolean,
};

export const joinOptionRules: OptionRules<ContinuationOptions> = {
  ...continuationOptionRules,
  when: leftOut('it applies to continueWith alone (test the statuses in the body)'),
};

const forContinuations: Rule = leftOut('it applies to continuations alone');

const plainTaskOptionRules: OptionRules<ContinuationOptions> = {
  ...taskOptionRules,
  when: forContinuations,
  lazyCancellation: forContinuations,
  executeSynchronously: forContinuations,
};

// `{ scheduler }` comes with every task of a long queue. One shared copy saves a check and an object.
const bySchedulerAlone = new WeakMap<object, TaskOptions>();

export function checkTaskOptions(call: string, options: TaskOptions | undefined): TaskOptions {
  if (options === undefined) return NO_OPTIONS;
  const scheduler = soleSchedulerOf(options);
  const shared = scheduler && bySchedulerAlone.get(scheduler);
  if (shared) return shared;
  const checked = checkOptions<ContinuationOptions>(call, options, plainTaskOptionRules);
  if (scheduler) bySchedulerAlone.set(scheduler, Object.freeze(checked));
  return checked;
}

function soleSchedulerOf(options: TaskOptions | null): object | undefined {
  if (typeof options !== 'object' || options === null || 'signal' in options) return undefined;
  let scheduler: object | undefined;
  for (const key in options) {
    if (key !== 'scheduler') return undefined;
    scheduler = options.scheduler;
  }
  return scheduler;
}
