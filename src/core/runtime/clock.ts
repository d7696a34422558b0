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
}

class RealTimer<A> implements Timer {
  private handle: ReturnType<typeof setTimeout> | undefined = undefined;

  constructor(
    private remainingMs: number,
    private readonly fire: (argument: A) => void,
    private readonly argument: A,
  ) {
    this.arm();
  }

  cancel(): void {
    clearTimeout(this.handle);
  }

  private arm(): void {
    const partMs = Math.min(Math.ceil(this.remainingMs), LONGEST_TIMEOUT_MS);
    this.remainingMs -= partMs;
    this.handle = setTimeout(() => {
      if (this.remainingMs > 0) this.arm();
      else this.fire(this.argument);
    }, partMs);
  }
}

// The globals are read at each call, which is what makes fake timers work.
const realClock: Clock = {
  now: () => Date.now(),
  elapsed: () => performance.now(),
  startTimer: (ms, fire, argument) => new RealTimer(ms, fire, argument),
};

let active: Clock = realClock;

export const clock: Clock = {
  now: () => active.now(),
  elapsed: () => active.elapsed(),
  startTimer: (ms, fire, argument) => active.startTimer(ms, fire, argument),
};

/** Puts another clock behind `clock`, and returns the one it replaced. Running timers stay. */
export function swapClock(next: Clock): Clock {
  const previous = active;
  active = next;
  return previous;
}
