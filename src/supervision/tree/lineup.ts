import type { Child } from './child.js';

/** Takes children down one at a time, last first, and only then starts others, first to last. */
export class Lineup {
  private toStop: Child[] = [];
  private toStart: Child[] = [];
  private started = 0;

  /** The child that the others are waiting for. */
  get blocker(): Child | undefined {
    return this.toStop.at(-1) ?? this.toStart[this.started];
  }

  get isStopping(): boolean {
    return this.toStop.length > 0;
  }

  /** True from one child's `init` to the next one's, while several start in a row. */
  get isStarting(): boolean {
    return !this.isStopping && this.blocker?.isStarting === true;
  }

  append(child: Child): void {
    this.toStart.push(child);
  }

  /** Lines up anew all that are to stop or to start. `children` are in order of starting. */
  rebuild(children: readonly Child[]): void {
    this.toStop = children.filter((child) => child.mustStop);
    this.toStart = children.filter((child) => child.isDue || child.isStarting);
    this.started = 0;
  }

  /** Goes as far as it can without waiting. Returns true once nothing is left to do. */
  advance(): boolean {
    for (let child; (child = this.toStop.at(-1)) !== undefined; this.toStop.pop()) {
      child.stop();
      if (child.life !== undefined) return false;
    }
    for (let child; (child = this.toStart[this.started]) !== undefined; this.started++) {
      child.startIfReady();
      if (child.isDue || child.isStarting) return false;
    }
    this.toStart.length = this.started = 0;
    return true;
  }
}
