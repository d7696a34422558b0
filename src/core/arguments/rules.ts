import { describeValue } from './describe.js';

/** What a value must be: a wrong type is a `TypeError`, and a wrong amount a `RangeError`. */
export interface Rule {
  /** Completes "… must be". */
  readonly expected: string;
  hasType(value: unknown): boolean;
  inRange?(value: never): boolean;
  /** The option belongs to a sister call, so it is not offered as a choice here. */
  readonly refused?: boolean;
}

export function isAbortSignal(value: unknown): value is AbortSignal {
  // Not `instanceof`: signals from another realm or a polyfill count too.
  return hasMethod(value, 'addEventListener') && 'aborted' in (value as object);
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

export function hasMethod(value: unknown, key: PropertyKey): boolean {
  return (
    (typeof value === 'function' || (typeof value === 'object' && value !== null)) &&
    typeof (value as Record<PropertyKey, unknown>)[key] === 'function'
  );
}

export function numberRule(expected: string, inRange: (value: number) => boolean): Rule {
  return { expected, hasType: (value) => typeof value === 'number', inRange };
}

export function oneOf(...choices: readonly string[]): Rule {
  return {
    expected: `one of ${choices.map((choice) => `'${choice}'`).join(', ')}`,
    hasType: (value) => choices.includes(value as string),
  };
}

export function leftOut(because: string): Rule {
  return { expected: `left out, as ${because}`, hasType: () => false, refused: true };
}

export const rules = {
  anything: { expected: 'anything', hasType: () => true },
  boolean: { expected: 'true or false', hasType: (value) => typeof value === 'boolean' },
  string: { expected: 'a string', hasType: (value) => typeof value === 'string' },
  function: { expected: 'a function', hasType: (value) => typeof value === 'function' },
  signal: { expected: 'an AbortSignal, such as controller.signal', hasType: isAbortSignal },
  iterable: {
    expected: 'an array or another iterable',
    hasType: (value) => hasMethod(value, Symbol.iterator),
  },
  durationMs: numberRule('a number of milliseconds, 0 or more', (value) => value >= 0),
  finite: numberRule('a finite number', Number.isFinite),
  positive: numberRule('a finite number above 0', (value) => value > 0 && value < Infinity),
  countOrZero: numberRule(
    'a whole number, 0 or more',
    (value) => Number.isSafeInteger(value) && value >= 0,
  ),
} as const satisfies Record<string, Rule>;

/** Throws unless `value` keeps to `rule`. `call` and `name` say where, as in `Task.delay`, `ms`. */
export function check(call: string, name: string, value: unknown, rule: Rule): void {
  const hasType = rule.hasType(value);
  if (hasType && rule.inRange?.(value as never) !== false) return;
  const message = `${call}: ${name} must be ${rule.expected}, but got ${describeValue(value)}.`;
  throw hasType ? new RangeError(message) : new TypeError(message);
}

/** As `check`, with the fix for the commonest slip: passing work that has already started. */
export function checkBody(call: string, body: unknown, name = 'body'): void {
  if (typeof body === 'function') return;
  const fix = hasMethod(body, 'then') ? ' Pass () => work(), not work().' : '';
  throw new TypeError(`${call}: ${name} must be a function, but got ${describeValue(body)}.${fix}`);
}
