import type { SchedulerLike } from 'rxjs';
import { check, numberRule, TaskScheduler, type Rule, type Timer } from '../core/index.js';
import type { Timeline } from './timeline.js';

/** The clock of a virtual-time test. It is also an RxJS scheduler and an XState clock. */
export interface VirtualClock extends SchedulerLike {
  /** Milliseconds since the test began. */
  now(): number;
  /** Lets `ms` pass. It resolves once the timers due by then have fired, and their work has run. */
  advance(ms: number): Promise<void>;
  /** For XState. */
  setTimeout(callback: () => void, ms?: number): unknown;
  /** For XState. */
  clearTimeout(timer: unknown): void;
}

const span: Rule = /* @__PURE__ */ numberRule(
  'a finite number of milliseconds, 0 or more',
  (ms) => ms >= 0 && ms < Infinity,
);

export function clockOf(timeline: Timeline): VirtualClock {
  return {
    now: () => timeline.now(),
    advance(ms) {
      check('clock.advance', 'ms', ms, span);
      return new Promise((resolve) => timeline.startLastTimer(ms, resolve));
    },
    schedule: TaskScheduler.default.schedule.bind(TaskScheduler.default),
    setTimeout: (callback, ms = 0) => timeline.startTimer(ms, callback, undefined),
    clearTimeout: (timer) => (timer as Timer | undefined)?.cancel(),
  };
}
