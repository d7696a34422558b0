import {
  check,
  checkOptions,
  readsSchedulingOptions,
  rules,
  taskOptionRules,
  warnOfLongRunning,
  warnOfUnusedOptions,
  type OptionRules,
  type Rule,
  type TaskOptions,
} from '../core/index.js';
import type { PolicyLimits, RunPolicy } from './policy-queue.js';

/**
 * Options for the task operators, which apply to each task. `key`, `priority` and `weight` may be
 * functions of the value. They are called as the value arrives, and a throw errors the stream.
 */
export interface TaskOperatorOptions<T> extends Omit<TaskOptions, 'key' | 'priority' | 'weight'> {
  /** For the `scheduler`: tasks with the same key share its per-key limits. Default: no key. */
  // This is `unknown`, spelled so that a function's parameter is still inferred.
  key?: ((value: T) => unknown) | NonNullable<unknown> | null | undefined;
  /** Higher goes first, in the `scheduler` and among the values that wait in `mergeTask`. Default: 0. */
  priority?: number | ((value: T) => number | undefined) | undefined;
  /** For the `scheduler`: how much of its rate one start spends. Default: 1. */
  weight?: number | ((value: T) => number | undefined) | undefined;
}

/** Options for `mergeTask` that do not depend on the value. Those of a task apply to each one. */
export interface MergeTaskOptions extends TaskOptions {
  /** The most tasks at once. Further values wait, in a buffer with no limit. Default: `Infinity`. */
  concurrency?: number | undefined;
}

/** An operator's checked options. */
export interface OperatorSettings<T> extends PolicyLimits {
  readonly order: 'arrival' | 'priority';
  /** The options of the task for a value. It calls the user's functions, so it can throw. */
  optionsFor(value: T): TaskOptions;
}

type AllOptions<T> = TaskOperatorOptions<T> & Pick<MergeTaskOptions, 'concurrency'>;

const PER_VALUE = ['key', 'priority', 'weight'] as const;

export function checkOperatorOptions<T>(
  policy: RunPolicy,
  options: AllOptions<T> | undefined,
): OperatorSettings<T> {
  const call = `${policy}Task`;
  const isMerge = policy === 'merge';
  const { concurrency = isMerge ? Infinity : 1, ...given } = checkOptions(call, options, {
    ...taskOptionRules,
    priority: orFunction(taskOptionRules.priority),
    weight: orFunction(taskOptionRules.weight),
    ...(isMerge && { concurrency: rules.limit }),
  } as OptionRules<AllOptions<T>>);
  const ordersValues = isMerge && concurrency < Infinity && given.priority !== undefined;
  warnOfUnreadOptions(call, ordersValues ? { ...given, priority: undefined } : given);
  const order = ordersValues ? 'priority' : 'arrival';
  return { policy, concurrency, order, optionsFor: perValue(call, given) };
}

/** Warns once of each option that is meant for a scheduler, if no scheduler will read it. */
export function warnOfUnreadOptions(call: string, options: TaskOperatorOptions<never>): void {
  if (readsSchedulingOptions(options.scheduler)) return;
  const why = 'only a scheduler reads it. Pass { scheduler } too, with a LimitedScheduler';
  warnOfLongRunning(call, options);
  warnOfUnusedOptions(call, options, ['priority', 'weight'], why);
  warnOfUnusedOptions(
    call,
    options,
    ['key'],
    `${why}, or use TaskRunner for a policy for each key`,
  );
}

function orFunction(rule: Rule): Rule {
  return {
    expected: `${rule.expected}, or a function that gives one for each value`,
    hasType: (value) => typeof value === 'function' || rule.hasType(value),
    inRange: (value) => typeof value === 'function' || rule.inRange?.(value) !== false,
  };
}

function perValue<T>(call: string, given: TaskOperatorOptions<T>): (value: T) => TaskOptions {
  const computed = PER_VALUE.filter((name) => typeof given[name] === 'function');
  if (computed.length === 0) return () => given as TaskOptions;
  return (value) => {
    const options: Record<string, unknown> = { ...given };
    for (const name of computed) {
      const answer = (options[name] = (given[name] as (value: T) => unknown)(value));
      if (answer !== undefined) check(call, `${name}(value)`, answer, taskOptionRules[name]);
    }
    return options;
  };
}
