import type { ContinuationOptions, TaskOptions, WaitOptions } from '../types.js';
import { checkOptions, type OptionRules } from './options.js';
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

export function checkTaskOptions(call: string, options: TaskOptions | undefined): TaskOptions {
  return checkOptions<ContinuationOptions>(call, options, plainTaskOptionRules);
}
