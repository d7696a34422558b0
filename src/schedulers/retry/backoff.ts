import { checkOptions, check, numberRule, rules, type OptionRules } from '../../core/index.js';

/** How long to wait after each failure in a row. */
export interface Backoff {
  /** The wait after the first failure. */
  initialMs: number;
  /** The longest wait. Default: no limit. */
  maxMs?: number | undefined;
  /** What each wait is multiplied by to give the next. Default: 2. */
  factor?: number | undefined;
  /** The share of each wait, from 0 to 1, that is cut at random. `true` is 1. Default: 0. */
  jitter?: number | boolean | undefined;
}

const backoffRules = /* @__PURE__ */ ((): OptionRules<Backoff> => ({
  initialMs: numberRule(
    'a finite number of milliseconds, 0 or more',
    (ms) => ms >= 0 && ms < Infinity,
  ),
  maxMs: rules.durationMs,
  factor: numberRule('a finite number, 1 or more', (factor) => factor >= 1 && factor < Infinity),
  jitter: {
    expected: 'a number from 0 to 1, or true or false',
    hasType: (value) => typeof value === 'number' || typeof value === 'boolean',
    inRange: (value: number | boolean) => Number(value) >= 0 && Number(value) <= 1,
  },
}))();

/** Checks a user's back-off, and returns a copy. */
export function checkBackoff(call: string, backoff: Backoff): Backoff {
  const checked = checkOptions(`${call}: backoff`, backoff, backoffRules);
  check(call, 'backoff.initialMs', checked.initialMs, backoffRules.initialMs);
  return checked as Backoff;
}

/** The wait after `failures` failures in a row, given a `random` from 0 up to 1. */
export function backoffMs(backoff: Backoff, failures: number, random: number): number {
  const { initialMs, maxMs = Infinity, factor = 2, jitter = 0 } = backoff;
  if (initialMs === 0) return 0;
  const full = Math.min(initialMs * factor ** (failures - 1), maxMs, Number.MAX_SAFE_INTEGER);
  return full * (1 - Number(jitter) * random);
}
