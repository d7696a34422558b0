import type { Child } from './child.js';

/** Stops children one at a time, last first, and only then starts others, first to last. */
export class StartStopSequencer {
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

  /** True while the others wait for a child to stop, for a back-off, or for a failed `init`. */
  get isStalled(): boolean {
    return this.isStopping || this.blocker?.isStarting === false;
  }

  append(child: Child): void {
    this.toStart.push(child);
  }

  /** Lists anew all that are to stop or to start. `children` are in order of starting. */
  rebuild(children: Iterable<Child>): void {
    const all = [...children];
    this.toStop = all.filter((child) => child.mustStop);
    this.toStart = all.filter((child) => child.mustStart);
    this.started = 0;
  }

  /** Goes as far as it can without waiting. Returns true once nothing is left to do. */
  advance(): boolean {
    for (let child; (child = this.toStop.at(-1)) !== undefined; this.toStop.pop()) {
      child.stop();
      if (child.mustStop) return false;
    }
    for (let child; (child = this.toStart[this.started]) !== undefined; this.started++) {
      child.send('start');
      if (child.mustStart || child.isStarting) return false;
    }
    this.toStart.length = this.started = 0;
    return true;
  }
}
