import {
  check,
  checkOptions,
  describeValue,
  rules,
  taskOptionRules,
  waitOptionRules,
  type OptionRules,
  type TaskOptions,
} from '../core/index.js';
import type { PolicyLimits, RunPolicy } from '../operators/index.js';
import { checkRetryPolicy, retryRule, type RetryPolicy } from '../schedulers/index.js';
import type { TaskRunnerOptions } from './types.js';

/** A runner's checked options. */
export interface RunnerSettings<Input> extends PolicyLimits {
  readonly key: ((input: Input) => unknown) | undefined;
  readonly debounceMs: number;
  readonly retry: RetryPolicy | undefined;
  readonly taskOptions: TaskOptions;
}

const WHEN_TO_PICK: Record<RunPolicy, string> = {
  merge: 'runs them side by side, as for uploads',
  concat: 'runs them one after another, as for edits that must keep their order',
  switch: 'cancels the old run for the new one, as for a search',
  exhaust: 'drops the new run, as for a submit button',
  latest: 'lets the old run end, then runs only the newest, as for an autosave',
  join: "gives the new run the old one's outcome, as for a token refresh",
};

const optionRules: OptionRules<TaskRunnerOptions> = {
  policy: rules.anything,
  concurrency: rules.limit,
  key: rules.function,
  debounceMs: rules.durationMs,
  retry: retryRule,
  ...waitOptionRules,
  scheduler: taskOptionRules.scheduler,
  name: rules.string,
};

export function checkRunnerOptions<Input>(
  call: string,
  options: Partial<TaskRunnerOptions<Input>> | undefined,
  defaultPolicy?: RunPolicy,
): RunnerSettings<Input> {
  const checked = checkOptions(call, options, optionRules);
  const {
    policy = defaultPolicy,
    concurrency,
    key,
    debounceMs = 0,
    retry,
    ...taskOptions
  } = checked;
  checkPolicy(call, policy);
  check(call, 'debounceMs', debounceMs, rules.finite);
  return {
    policy,
    concurrency: concurrency ?? (policy === 'merge' ? Infinity : 1),
    key,
    debounceMs,
    retry: retry && checkRetryPolicy(`${call}: retry`, retry),
    taskOptions,
  };
}

function checkPolicy(call: string, policy: unknown): asserts policy is RunPolicy {
  if (typeof policy === 'string' && Object.hasOwn(WHEN_TO_PICK, policy)) return;
  const choices = Object.entries(WHEN_TO_PICK).map(([name, when]) => `\n  '${name}' ${when}.`);
  throw new TypeError(
    `${call}: policy must say what to do with a run that comes while another is going, but got ${describeValue(policy)}. Pick one:${choices.join('')}`,
  );
}
