import {
  check,
  checkOptions,
  isObject,
  numberRule,
  rules,
  type OptionRules,
  type Rule,
} from '../../core/index.js';

/** A rolling window: no span of `intervalMs` holds starts that weigh more than `limit`. */
export interface Rate {
  /** A whole number. A start weighs 1 unless its task has a `weight`. */
  limit: number;
  /** The length of the window. */
  intervalMs: number;
}

const rateRules = /* @__PURE__ */ ((): OptionRules<Rate> => ({
  limit: rules.count,
  intervalMs: numberRule(
    'a finite number of milliseconds above 0',
    (ms) => ms > 0 && ms < Infinity,
  ),
}))();

/** The rule for a `rate` option. `checkRates` looks inside. */
export const rateRule: Rule = {
  expected: '{ limit, intervalMs }, or a list of them',
  hasType: (value) => [value].flat().every(isObject),
};

/** Checks a user's rate or list of rates, and returns a copy as a list. */
export function checkRates(call: string, rate: Rate | readonly Rate[], name = 'rate'): Rate[] {
  check(call, name, rate, rateRule);
  return [rate].flat().map((each) => {
    const checked = checkOptions(`${call}: ${name}`, each, rateRules);
    check(call, `${name}.limit`, checked.limit, rateRules.limit);
    check(call, `${name}.intervalMs`, checked.intervalMs, rateRules.intervalMs);
    return checked as Rate;
  });
}

/** The length of the longest window, or 0 if there is none. */
export function longestIntervalMs(rates: readonly Rate[]): number {
  return Math.max(0, ...rates.map(({ intervalMs }) => intervalMs));
}

/** A rate in words, for messages. */
export function describeRate({ limit, intervalMs }: Rate): string {
  return `${limit} per ${intervalMs} ms`;
}
