import {
  check,
  checkOptions,
  leftOut,
  rules,
  taskOptionRules,
  type OptionRules,
  type TaskOptions,
} from '../core/index.js';
import type { RunOptions } from './types.js';

/** The rules for `RunOptions`, which also say why a task's other options do not apply. */
export function runOptionRules(): OptionRules<RunOptions> {
  const forSchedulers = leftOut(
    'the executor decides when a handler runs (to limit calls, make them from a task on that scheduler)',
  );
  const forBodies = leftOut('a handler has no children and no scheduler');
  const all: OptionRules<TaskOptions> = {
    ...taskOptionRules,
    scheduler: forSchedulers,
    key: forSchedulers,
    weight: forSchedulers,
    preferFairness: forSchedulers,
    childFaults: forBodies,
    denyChildAttach: forBodies,
    hideScheduler: forBodies,
  };
  return all;
}

/** Checks the arguments of a `run`, and returns its options with the task's name filled in. */
export function checkRun<Options extends RunOptions>(
  call: string,
  name: string,
  options: Options | undefined,
  optionRules: OptionRules<NoInfer<Options>>,
): Readonly<Partial<Options>> {
  check(call, 'name', name, rules.string);
  if (options === undefined) return { name } as Partial<Options>;
  const checked = checkOptions(call, options, optionRules);
  return checked.name === undefined ? { ...checked, name } : checked;
}
