import { clock } from '../../core/index.js';

const STEP_MS = 50;
const LONGEST_MS = 1000;
const CALM_MS = 3000;

/**
 * The waits between reconnects, which grow until a while has passed without one. ioredis starts its
 * own count afresh at each connect, so it would hammer a demoted primary, which lets clients in.
 */
export class ReconnectDelays {
  private delayMs = 0;
  private lastAt = -Infinity;

  next(): number {
    const now = clock.elapsed();
    if (now - this.lastAt > CALM_MS) this.delayMs = 0;
    this.lastAt = now;
    return (this.delayMs = Math.min(this.delayMs + STEP_MS, LONGEST_MS));
  }
}
