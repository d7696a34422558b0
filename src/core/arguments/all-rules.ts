import { numberRule, rules as coreRules, type Rule } from './rules.js';

const isCount = (value: number): boolean => Number.isSafeInteger(value) && value >= 1;

/** The core's rules, and those for limits, which a bundle of `Task` alone has no use for. */
export const rules = /* @__PURE__ */ (() =>
  ({
    ...coreRules,
    count: numberRule('a whole number, 1 or more', isCount),
    limit: numberRule(
      'a whole number, 1 or more, or Infinity',
      (value) => value === Infinity || isCount(value),
    ),
    limitOrZero: numberRule(
      'a whole number, 0 or more, or Infinity',
      (value) => value === 0 || value === Infinity || isCount(value),
    ),
  }) as const satisfies Record<string, Rule>)();
