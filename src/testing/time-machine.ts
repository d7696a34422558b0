import {
  inMacrotask,
  InvalidTaskStateError,
  isRunLoopIdle,
  swapClock,
  type Clock,
} from '../core/index.js';
import { Timeline } from './timeline.js';

/** How timers that are due together take their turns. */
export interface TimerOrder {
  /** Asked for each new timer. The lower rank fires first. */
  nextRank(): number;
  /** Whether a timer that is due fires now, ahead of tasks that are ready. */
  overtakes(): boolean;
}

const IN_ORDER: TimerOrder = { nextRank: () => 0, overtakes: () => false };

let inUse = false;

export function refuseIfVirtual(call: string): void {
  if (!inUse) return;
  throw new InvalidTaskStateError(
    `${call}: the clock is already virtual. Await one withVirtualTime or explore before you start the next.`,
  );
}

/** Puts a timeline behind the library's clock, and moves it on whenever no task is ready. */
export class TimeMachine {
  readonly timeline: Timeline;
  /** The clock that was replaced. */
  readonly outerClock: Clock;
  private ticking = false;
  private stopped = false;

  constructor(
    call: string,
    private readonly order: TimerOrder = IN_ORDER,
  ) {
    refuseIfVirtual(call);
    inUse = true;
    this.timeline = new Timeline(
      () => this.keepTicking(),
      () => order.nextRank(),
    );
    this.outerClock = swapClock(this.timeline);
  }

  /** No timer fires after this, though the clock stays virtual. */
  stop(): void {
    this.stopped = true;
  }

  restore(): void {
    this.stop();
    inUse = false;
    swapClock(this.outerClock);
  }

  // A real turn of the event loop is the only proof that every promise reaction has run.
  private keepTicking(): void {
    if (this.ticking) return;
    this.ticking = true;
    inMacrotask(() => this.tick());
  }

  private tick(): void {
    const { timeline } = this;
    this.ticking = false;
    if (this.stopped || timeline.isEmpty) return;
    try {
      if (isRunLoopIdle() || (timeline.hasTimerDue && this.order.overtakes())) timeline.fireNext();
    } finally {
      this.keepTicking();
    }
  }
}
