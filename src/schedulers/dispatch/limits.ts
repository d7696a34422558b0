import { rules, type OptionRules } from '../../core/index.js';
import { checkRates, rateRule, type Rate } from '../rates/rate.js';

/** The limits of a scheduler. They all hold together. */
export interface LimitOptions {
  concurrency?: number | undefined;
  concurrencyPerKey?: number | undefined;
  rate?: Rate | readonly Rate[] | undefined;
  ratePerKey?: Rate | readonly Rate[] | undefined;
  maxQueued?: number | undefined;
}

/** Checked limits. One that was not set is `Infinity`, or an empty list. */
export interface Limits {
  readonly concurrency: number;
  readonly concurrencyPerKey: number;
  readonly rates: readonly Rate[];
  readonly ratesPerKey: readonly Rate[];
  readonly maxQueued: number;
}

export function limitRules(): OptionRules<LimitOptions> {
  return {
    concurrency: rules.limit,
    concurrencyPerKey: rules.limit,
    rate: rateRule,
    ratePerKey: rateRule,
    maxQueued: rules.limitOrZero,
  };
}

/** Fills in the defaults of options that have passed `limitRules`, and checks inside the rates. */
export function toLimits(call: string, options: LimitOptions): Limits {
  return {
    concurrency: options.concurrency ?? Infinity,
    concurrencyPerKey: options.concurrencyPerKey ?? Infinity,
    rates: checkRates(call, options.rate ?? []),
    ratesPerKey: checkRates(call, options.ratePerKey ?? [], 'ratePerKey'),
    maxQueued: options.maxQueued ?? Infinity,
  };
}
