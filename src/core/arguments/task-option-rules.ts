import type { ContinuationOptions, TaskOptions, WaitOptions } from '../task-options.js';
import { warnOnce } from '../runtime/warnings.js';
import { schedulerRule } from '../scheduling/copies.js';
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
  scheduler: schedulerRule,
  state: {
    expected: 'plain data (to cancel the task, pass { signal })',
    hasType: (value) => !isAbortSignal(value),
  },
  priority: rules.finite,
  key: rules.anything,
  weight: rules.positive,
  longRunning: rules.boolean,
  preferFairness: rules.boolean,
  childFaults: oneOf('gather', 'report'),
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

// The tasks of a long queue mostly have the same scheduler, signal and time-out. Sharing the last copy
// saves each a check and an object. Other options are not shared, as they could keep users' data alive.
const lastByScheduler = new WeakMap<object, TaskOptions>();

export function checkTaskOptions(call: string, options: TaskOptions | undefined): TaskOptions {
  if (options === undefined) return NO_OPTIONS;
  const scheduler = sharedSchedulerOf(options);
  const last = scheduler && lastByScheduler.get(scheduler);
  if (last && last.signal === options.signal && last.timeoutMs === options.timeoutMs) return last;
  const checked = checkOptions<ContinuationOptions>(call, options, plainTaskOptionRules);
  if (!scheduler) return checked;
  // V8 gives each spread that is frozen a shape of its own, which would slow every read of an option.
  const shared = Object.freeze(Object.assign({}, checked));
  lastByScheduler.set(scheduler, shared);
  return shared;
}

function sharedSchedulerOf(options: TaskOptions | null): object | undefined {
  if (typeof options !== 'object' || options === null) return undefined;
  let scheduler: object | undefined;
  for (const key in options) {
    if (key === 'scheduler') scheduler = options.scheduler;
    else if (key !== 'signal' && key !== 'timeoutMs') return undefined;
  }
  return scheduler;
}

/** Warns, once for each call and key, of options that were accepted and that nothing will read. */
export function warnOfUnusedOptions<Options extends object>(
  call: string,
  options: Options,
  keys: readonly (keyof Options & string)[],
  why: string,
): void {
  for (const key of keys) {
    const value: unknown = options[key];
    if (value === undefined || value === false) continue;
    warnOnce(`${call} ${key}`, `${call}: the option ${key} has no effect, as ${why}.`);
  }
}

/** No scheduler of this library reads it, so the usual advice would mislead. */
export function warnOfLongRunning(call: string, options: Pick<TaskOptions, 'longRunning'>): void {
  warnOfUnusedOptions(
    call,
    options,
    ['longRunning'],
    'this task has no worker. Give it to WorkerPool.run',
  );
}

const FOR_BODIES = [
  'priority',
  'key',
  'weight',
  'longRunning',
  'preferFairness',
  'childFaults',
  'denyChildAttach',
  'hideScheduler',
] as const;

/** As `checkTaskOptions`, for a task that has no body. Only a delay has a use for a scheduler. */
export function checkWaitingOptions(
  call: string,
  options: TaskOptions | undefined,
  readsScheduler = false,
): TaskOptions {
  const checked = checkTaskOptions(call, options);
  if (checked === NO_OPTIONS) return checked;
  const why = 'this task runs no body. Give it to Task.run, where the work starts';
  warnOfUnusedOptions(
    call,
    checked,
    readsScheduler ? FOR_BODIES : ['scheduler', ...FOR_BODIES],
    why,
  );
  return checked;
}
