import { checkBody } from '../core/index.js';
import { TimeMachine } from './time-machine.js';
import { clockOf, type VirtualClock } from './virtual-clock.js';

/**
 * Runs `test` with the library's clock swapped for one that starts at 0, and jumps to the next timer
 * whenever no task is ready. It does not wait for real I/O. Timers left at the end never fire.
 *
 * @example
 * ```ts
 * import { Task } from 'taskloom';
 * import { withVirtualTime } from 'taskloom/testing';
 *
 * await withVirtualTime(async (clock) => {
 *   await Task.delay(3_600_000);
 *   console.log(clock.now()); // 3600000, at once
 * });
 * ```
 */
export function withVirtualTime<T>(test: (clock: VirtualClock) => T | PromiseLike<T>): Promise<T> {
  checkBody('withVirtualTime', test, 'test');
  return runOn(new TimeMachine('withVirtualTime'), test);
}

async function runOn<T>(
  machine: TimeMachine,
  test: (clock: VirtualClock) => T | PromiseLike<T>,
): Promise<T> {
  try {
    return await test(clockOf(machine.timeline));
  } finally {
    machine.restore();
  }
}
