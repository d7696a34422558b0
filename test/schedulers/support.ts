import { Task, type LimitedScheduler, type Rate, type TaskOptions } from 'taskloom';
import type { VirtualClock } from 'taskloom/testing';
import { gate } from '../support/turns.js';

/** A task that holds its slot until `release` is called. */
export function hold(scheduler: LimitedScheduler, options?: TaskOptions) {
  const { promise, open } = gate();
  return { task: Task.run(() => promise, { scheduler, ...options }), release: open };
}

/** A task whose result is the time at which it started. */
export function timed(clock: VirtualClock, scheduler: LimitedScheduler, options?: TaskOptions) {
  return Task.run(() => clock.now(), { scheduler, ...options });
}

export function times<T>(count: number, make: (index: number) => T) {
  return Array.from({ length: count }, (_, index) => make(index));
}

export interface Start {
  at: number;
  weight: number;
}

/** The weight of the starts in the window that ends at `now`. */
export function weightAt(now: number, starts: Start[], { intervalMs }: Rate) {
  return starts
    .filter(({ at }) => at <= now && now - at < intervalMs)
    .reduce((sum, { weight }) => sum + weight, 0);
}

/** The most weight that any span of the rate's interval holds. */
export function heaviestSpan(starts: Start[], rate: Rate) {
  return Math.max(0, ...starts.map(({ at }) => weightAt(at, starts, rate)));
}
