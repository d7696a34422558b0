import {
  check,
  checkOptions,
  hasMethod,
  isObject,
  leftOut,
  numberRule,
  oneOf,
  quote,
  rules,
  waitOptionRules,
  type OptionRules,
  type Rule,
} from '../core/index.js';
import { inspectRule } from '../xstate/index.js';
import { checkBackoff, type Backoff } from '../schedulers/index.js';
import type { SupervisorOptions } from './options.js';
import { DEFAULT_SHUTDOWN_MS, type ChildPlan, type SupervisorPlan } from './plan.js';

const DEFAULT_MAILBOX = 1000;
const DEFAULT_BACKOFF: Backoff = { initialMs: 100, maxMs: 5000 };
/** The key that marks each kind of child. */
const KINDS = { run: 'task', receive: 'actor', logic: 'logic', supervisor: 'supervisor' } as const;

const nameRule: Rule = {
  expected: 'a string that is not empty',
  hasType: (value) => typeof value === 'string',
  inRange: (name: string) => name !== '',
};
const childrenRule: Rule = { expected: 'an array of children', hasType: Array.isArray };
const childRule: Rule = { expected: 'an object, such as { name, run }', hasType: isObject };

function supervisorRules(isNested: boolean): OptionRules<SupervisorOptions> {
  return {
    children: childrenRule,
    name: isNested ? leftOut('a nested supervisor has the name of its child') : nameRule,
    strategy: oneOf('oneForOne', 'oneForAll', 'restForOne'),
    maxRestarts: rules.limitOrZero,
    withinMs: numberRule('a number of milliseconds above 0', (ms) => ms > 0),
    backoff: {
      expected: 'false, or an object such as { initialMs: 100 }',
      hasType: (value) => value === false || isObject(value),
    },
    ...waitOptionRules,
  };
}

function childRules(kind: ChildPlan['kind']): Record<string, Rule> {
  const logic: Rule = {
    expected: 'XState actor logic, such as createMachine(…) gives',
    hasType: (value) => hasMethod(value, 'transition') && hasMethod(value, 'getInitialSnapshot'),
  };
  const own = {
    task: { init: rules.function, run: rules.function },
    actor: { init: rules.function, receive: rules.function, mailbox: rules.limit },
    logic: { logic, input: rules.anything, inspect: inspectRule, mailbox: rules.limit },
    supervisor: { supervisor: { expected: 'an object, such as { children }', hasType: isObject } },
  };
  const restart = oneOf('permanent', 'transient', 'temporary');
  return { name: nameRule, restart, shutdownMs: rules.durationMs, ...own[kind] };
}

/** Checks a whole tree. `above` holds the options of the supervisors that it is nested in. */
export function checkSupervisor(
  call: string,
  options: SupervisorOptions,
  above: readonly unknown[] = [],
): SupervisorPlan {
  if (above.includes(options)) throw new RangeError(`${call}: a supervisor cannot contain itself.`);
  const checked = checkOptions(call, options, supervisorRules(above.length > 0));
  const { name = 'supervisor', strategy = 'oneForOne', maxRestarts = 3, withinMs = 5000 } = checked;
  const { backoff = DEFAULT_BACKOFF, signal, timeoutMs, children: specs } = checked;
  check(call, 'children', specs, childrenRule);
  const names = new Set<string>();
  const children = Array.from(specs as unknown[], (spec, index) => {
    const child = checkChild(call, `children[${index}]`, spec, [...above, options]);
    if (names.has(child.name)) throw duplicateName(call, child.name);
    names.add(child.name);
    return child;
  });
  const policy = {
    strategy,
    maxRestarts,
    withinMs,
    backoff: backoff && checkBackoff(call, backoff),
  };
  return { ...policy, name, signal, timeoutMs, children };
}

export function checkChild(
  call: string,
  place: string,
  spec: unknown,
  above: readonly unknown[],
): ChildPlan {
  check(call, place, spec, childRule);
  const given = spec as Record<string, unknown>;
  check(call, `${place}.name`, given.name, nameRule);
  const name = given.name as string;
  const where = `${call}: child ${quote(name)}`;
  const kind = kindOf(where, given);
  const checked = checkOptions(where, given, childRules(kind));
  const plan: Record<string, unknown> = {
    ...checked,
    kind,
    name,
    restart: checked.restart ?? 'permanent',
    shutdownMs: checked.shutdownMs ?? (kind === 'supervisor' ? Infinity : DEFAULT_SHUTDOWN_MS),
    mailbox: checked.mailbox ?? DEFAULT_MAILBOX,
  };
  if (kind === 'supervisor') {
    const nested = checkSupervisor(where, checked.supervisor as SupervisorOptions, [
      ...above,
      spec,
    ]);
    plan.supervisor = { ...nested, name };
  }
  // A spec may be an instance of a class, whose methods are not copied and need their `this`.
  for (const key of ['init', 'run', 'receive']) {
    if (typeof given[key] === 'function') plan[key] = given[key].bind(given);
  }
  return plan as unknown as ChildPlan;
}

function kindOf(where: string, spec: Record<string, unknown>): ChildPlan['kind'] {
  const marks = Object.entries(KINDS).filter(([key]) => spec[key] !== undefined);
  const [mark] = marks;
  if (mark !== undefined && marks.length === 1) return mark[1];
  const found = mark === undefined ? 'none' : marks.map(([key]) => key).join(' and ');
  throw new TypeError(
    `${where} must have exactly one of run, receive, logic and supervisor, but has ${found}.`,
  );
}

export function duplicateName(call: string, name: string): RangeError {
  return new RangeError(
    `${call}: duplicate child name ${quote(name)}. Give each child a name of its own.`,
  );
}
