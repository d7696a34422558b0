import { atomically } from '../lifecycle/propagation.js';
import { clock, type Timer } from '../runtime/clock.js';
import type { MovableTimer, RequestTracker, TrackedRequest } from './request-tracker.js';

/** A timer that other requests may depend on, as they do on that of a rate. */
export class SharedTimer<A> implements Timer, MovableTimer {
  host: TrackedRequest | undefined;
  readonly #dueAt: number;
  #timer: Timer | undefined = undefined;

  constructor(
    private readonly tracker: RequestTracker,
    private readonly start: typeof clock.startTimer,
    ms: number,
    private readonly fire: (argument: A) => void,
    private readonly argument: A,
  ) {
    this.host = tracker.current();
    this.#dueAt = clock.elapsed() + ms;
    tracker.timers.add(this);
    // The top of a module may start no timer, so the first busy request does.
    if (this.host !== undefined) this.restart();
  }

  restart(): void {
    this.#timer?.cancel();
    const leftMs = Math.max(this.#dueAt - clock.elapsed(), 0);
    this.#timer = this.start(leftMs, (self) => self.#fireOnce(), this);
  }

  cancel(): void {
    this.tracker.timers.delete(this);
    this.#timer?.cancel();
  }

  // One request cannot clear another's timer, so one that was moved or canceled may still fire.
  #fireOnce(): void {
    if (this.tracker.timers.delete(this)) atomically(this.fire, this.argument);
  }
}
