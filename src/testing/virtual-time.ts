import type { SchedulerLike } from 'rxjs';
import {
  check,
  checkBody,
  inMacrotask,
  InvalidTaskStateError,
  isRunLoopIdle,
  numberRule,
  swapClock,
  TaskScheduler,
  type Rule,
  type Timer,
} from '../core/index.js';
import { Timeline } from './timeline.js';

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

const span: Rule = numberRule(
  'a finite number of milliseconds, 0 or more',
  (ms) => ms >= 0 && ms < Infinity,
);

let inUse = false;

/**
 * Runs `test` with the library's clock swapped for one that starts at 0, and jumps to the next timer
 * whenever no task is ready. It does not wait for real I/O. Timers left at the end never fire.
 */
export function withVirtualTime<T>(test: (clock: VirtualClock) => T | PromiseLike<T>): Promise<T> {
  checkBody('withVirtualTime', test, 'test');
  if (inUse) {
    throw new InvalidTaskStateError(
      'withVirtualTime: the clock is already virtual. Await one call before you make the next.',
    );
  }
  return runVirtually(test);
}

async function runVirtually<T>(test: (clock: VirtualClock) => T | PromiseLike<T>): Promise<T> {
  let ended = false;
  let ticking = false;
  const timeline = new Timeline(keepTicking);

  // A real turn of the event loop is the only proof that every promise reaction has run.
  function keepTicking(): void {
    if (ticking) return;
    ticking = true;
    inMacrotask(() => {
      ticking = false;
      let more = !ended;
      try {
        more &&= !isRunLoopIdle() || timeline.fireNext();
      } finally {
        if (more) keepTicking();
      }
    });
  }

  inUse = true;
  const previous = swapClock(timeline);
  try {
    return await test(clockOf(timeline));
  } finally {
    ended = true;
    inUse = false;
    swapClock(previous);
  }
}

function clockOf(timeline: Timeline): VirtualClock {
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
