import type { SchedulerLike } from 'rxjs';
import {
  check,
  checkOptions,
  isObject,
  oneOf,
  rules,
  taskOptionRules,
  waitOptionRules,
  type OptionRules,
  type Rule,
  type Task,
  type WaitOptions,
} from '../../core/index.js';

/** What a fan-out waits for: every success, every outcome, one success, or so many. */
export type Gather = 'all' | 'settled' | 'first' | { quorum: number };

/** Options for `fanOut`. `timeoutMs` applies to the whole of it. */
export interface FanOutOptions<Way extends Gather = Gather> extends WaitOptions {
  /** Shown in errors, events and the inspector. An item adds its index. Default: `'fanOut'`. */
  name?: string | undefined;
  /** How many items are in progress at once, counting those that back off. Default: no limit. */
  concurrency?: number | undefined;
  /**
   * How often each item is restarted after a fault. It uses the supervisor's back-off, but not its
   * budget. Default: 0.
   */
  maxRestarts?: number | undefined;
  /**
   * Where each attempt runs. On a `LimitedScheduler`, a back-off holds no slot, and an item waits
   * for room in a bounded queue. Default: `TaskScheduler.default`.
   */
  scheduler?: SchedulerLike | undefined;
  /** What to wait for, and what to give. Default: `'all'`. */
  gather?: Way | undefined;
}

/** What a fan-out gives, for each way to gather. */
export type Gathered<Result, Way extends Gather> = Way extends 'first'
  ? Result
  : Way extends 'settled'
    ? Task<Result>[]
    : Result[];

export interface FanOutPlan extends WaitOptions {
  readonly name: string;
  readonly concurrency: number;
  readonly maxRestarts: number;
  readonly gather: Gather;
  readonly scheduler?: SchedulerLike | undefined;
}

export function checkFanOut(call: string, options: FanOutOptions | undefined): FanOutPlan {
  const way = oneOf('all', 'settled', 'first');
  const gatherRule: Rule = {
    expected: `${way.expected}, or { quorum: count }`,
    hasType: (value) => way.hasType(value) || isObject(value),
  };
  const optionRules: OptionRules<FanOutOptions> = {
    name: rules.string,
    concurrency: rules.limit,
    maxRestarts: rules.limitOrZero,
    scheduler: taskOptionRules.scheduler,
    gather: gatherRule,
    ...waitOptionRules,
  };
  const checked = checkOptions(call, options, optionRules);
  const { name = 'fanOut', concurrency = Infinity, maxRestarts = 0, gather = 'all' } = checked;
  const plan = { ...checked, name, concurrency, maxRestarts };
  if (typeof gather === 'string') return { ...plan, gather };
  const { quorum } = checkOptions(`${call}: gather`, gather, { quorum: rules.count });
  check(call, 'gather.quorum', quorum, rules.count);
  return { ...plan, gather: { quorum: quorum as number } };
}
