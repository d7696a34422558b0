import { describeValue, quote } from './describe.js';
import { check, isAbortSignal, type Rule } from './rules.js';

/** A rule for each key of an options object. */
export type OptionRules<Options> = { readonly [Key in keyof Options]-?: Rule };

export const NO_OPTIONS: Readonly<Record<string, never>> = Object.freeze({});

const OTHER_LIBRARIES_NAMES: ReadonlyMap<string, string> = new Map([
  ['token', 'signal'],
  ['cancellationToken', 'signal'],
  ['abortSignal', 'signal'],
  ['retries', 'attempts'],
]);

/**
 * Checks an options object, and returns a copy that later changes to the original cannot reach.
 * An `undefined` value means the default, so the caller checks that required keys are there.
 */
export function checkOptions<Options extends object>(
  call: string,
  options: Options | undefined,
  optionRules: OptionRules<NoInfer<Options>>,
): Readonly<Partial<Options>>;
export function checkOptions(
  call: string,
  options: unknown,
  optionRules: Readonly<Record<string, Rule>>,
): object {
  if (options === undefined) return NO_OPTIONS;
  const copy = copyOf(call, options);
  for (const key in copy) {
    const rule = optionRules[key];
    // A key such as `constructor` finds something on the prototype that is not a rule.
    if (rule?.expected === undefined) throw unknownKey(call, key, copy[key], optionRules);
    if (copy[key] !== undefined) check(call, key, copy[key], rule);
  }
  return copy;
}

function copyOf(call: string, options: unknown): Record<string, unknown> {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new TypeError(`${call}: options must be an object, but got ${describeValue(options)}.`);
  }
  if (Object.getPrototypeOf(options) === Object.prototype) return { ...options };
  if (isAbortSignal(options)) {
    throw new TypeError(
      `${call}: options must be an object, but got an AbortSignal. Pass { signal }.`,
    );
  }
  // Spreading would miss what is inherited, and a dropped signal is a cancel that never arrives.
  const copy: Record<string, unknown> = 'signal' in options ? { signal: options.signal } : {};
  for (const key in options) copy[key] = (options as Record<string, unknown>)[key];
  return copy;
}

function unknownKey(
  call: string,
  key: string,
  value: unknown,
  optionRules: Readonly<Record<string, Rule>>,
): TypeError {
  const known = Object.keys(optionRules).filter((each) => !optionRules[each]?.refused);
  const guesses = [OTHER_LIBRARIES_NAMES.get(key), `${key}Ms`, key].map((each) =>
    each?.toLowerCase(),
  );
  const meant = known.find((each) => guesses.includes(each.toLowerCase()));
  const fix = meant === undefined ? `The options are ${known.join(', ')}.` : `Use ${meant}.`;
  return new TypeError(
    `${call}: unknown option ${quote(key)}, set to ${describeValue(value)}. ${fix}`,
  );
}
