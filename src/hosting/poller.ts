import { clock, postNextTurn, type Timer } from '../core/index.js';

/**
 * Repeats a look at the store, one at a time: when it is woken, and when the time that the last
 * look returned has passed. `look` must not reject.
 */
export class Poller {
  private timer: Timer | undefined = undefined;
  private isLooking = false;
  private isWoken = false;
  private isStopped = false;
  private latest: Promise<void> = Promise.resolve();

  constructor(private readonly look: () => Promise<number>) {}

  /** Looks on the next turn, or as soon as the look under way has ended. */
  wake(): void {
    this.isWoken = true;
    if (this.isLooking || this.isStopped) return;
    this.isLooking = true;
    this.timer?.cancel();
    postNextTurn((poller) => void (poller.latest = poller.run()), this);
  }

  /** Resolves when the look under way has ended. */
  stop(): Promise<void> {
    this.isStopped = true;
    this.timer?.cancel();
    return this.latest;
  }

  private async run(): Promise<void> {
    if (this.isStopped) return;
    this.isWoken = false;
    const waitMs = await this.look();
    this.isLooking = false;
    if (this.isWoken || waitMs <= 0) this.wake();
    else if (waitMs < Infinity && !this.isStopped) {
      this.timer = clock.startTimer(waitMs, (poller) => poller.wake(), this);
    }
  }
}
