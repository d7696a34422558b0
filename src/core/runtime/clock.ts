import { areTimersFake, catchUpTo, elapsed } from './elapsed.js';
import { mayDropCallbacks } from './host.js';

// Platforms fire a longer timeout (24.8 days) at once, so longer waits are taken in parts.
export const LONGEST_TIMEOUT_MS: number = 2 ** 31 - 1;

export interface Timer {
  cancel(): void;
}

/** The library's one source of time. */
export interface Clock {
  /** Milliseconds since 1970. For what is shown or stored; it can jump. */
  now(): number;
  /** Milliseconds that never go back. For measuring a span. */
  elapsed(): number;
  /** Calls `fire(argument)` after `ms`, which may be any length, `Infinity` included. */
  startTimer<A>(ms: number, fire: (argument: A) => void, argument: A): Timer;
  /** As `startTimer`, for housekeeping: it keeps no process alive, and virtual time does not jump to it. */
  startBackgroundTimer<A>(ms: number, fire: (argument: A) => void, argument: A): Timer;
}

class RealTimer<A> implements Timer {
  #handle: ReturnType<typeof setTimeout> | undefined = undefined;
  /** Only the partner of the `setTimeout` that was used can clear it, and a test may swap both. */
  #clear = clearTimeout;

  constructor(
    private remainingMs: number,
    private readonly fire: (argument: A) => void,
    private readonly argument: A,
    private readonly inBackground: boolean,
  ) {
    this.arm();
  }

  cancel(): void {
    const clear = this.#clear;
    clear(this.#handle);
  }

  private arm(): void {
    const partMs = Math.min(Math.ceil(this.remainingMs), LONGEST_TIMEOUT_MS);
    const fakeDueAt = areTimersFake() ? elapsed() + partMs : undefined;
    this.remainingMs -= partMs;
    this.#clear = clearTimeout;
    this.#handle = setTimeout(() => {
      if (fakeDueAt !== undefined) catchUpTo(fakeDueAt);
      if (this.remainingMs > 0) this.arm();
      else this.fire(this.argument);
    }, partMs);
    // In a browser the handle is a number.
    if (this.inBackground) (this.#handle as { unref?(): void }).unref?.();
  }
}

// The globals are read at each call, which is what makes fake timers work.
export const realClock: Clock = {
  now: () => Date.now(),
  elapsed,
  startTimer: (ms, fire, argument) => new RealTimer(ms, fire, argument, false),
  startBackgroundTimer: (ms, fire, argument) => new RealTimer(ms, fire, argument, true),
};

let active: Clock = realClock;

export const clock: Clock = {
  now: () => active.now(),
  elapsed: () => active.elapsed(),
  startTimer: (ms, fire, argument) => active.startTimer(ms, fire, argument),
  startBackgroundTimer: (ms, fire, argument) => active.startBackgroundTimer(ms, fire, argument),
};

/** True if no test controls the time, and any later turn of the event loop can start a timer. */
export function runsInRealTime(): boolean {
  return active === realClock && !areTimersFake() && !mayDropCallbacks();
}

/** Puts another clock behind `clock`, and returns the one it replaced. Running timers stay. */
export function swapClock(next: Clock): Clock {
  const previous = active;
  active = next;
  return previous;
}
