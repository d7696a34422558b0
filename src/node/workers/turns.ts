const CURRENT = 0;
const UNREAD_PROGRESS = 1;

/** A thread that is this many reports ahead of its pool waits for it. */
export const MOST_UNREAD_PROGRESS = 1024;

/** Each side counts a worker's calls from 1, so no message has to carry a number. */
export function turnAfter(turn: number): number {
  return (turn % 2 ** 30) + 1;
}

/**
 * One worker's state, in shared memory, where a busy loop can see it. The first word holds the
 * turn that is running, negated once it is canceled, and 0 between turns.
 */
export class Turns {
  private readonly words: Int32Array;

  constructor(readonly memory: SharedArrayBuffer = new SharedArrayBuffer(8)) {
    this.words = new Int32Array(memory);
  }

  begin(turn: number): void {
    Atomics.store(this.words, CURRENT, turn);
  }

  /** False if the turn has ended. Otherwise `tryEnd` will fail, so a kill can hit no later call. */
  tryCancel(turn: number): boolean {
    return Atomics.compareExchange(this.words, CURRENT, turn, -turn) === turn;
  }

  /** False if the turn was canceled first. */
  tryEnd(turn: number): boolean {
    return Atomics.compareExchange(this.words, CURRENT, turn, 0) === turn;
  }

  isCanceled(turn: number): boolean {
    return Atomics.load(this.words, CURRENT) === -turn;
  }

  /** Blocks while the pool is too far behind. */
  progressSent(): void {
    if (Atomics.add(this.words, UNREAD_PROGRESS, 1) + 1 < MOST_UNREAD_PROGRESS) return;
    for (let unread; (unread = Atomics.load(this.words, UNREAD_PROGRESS)) > 0;) {
      Atomics.wait(this.words, UNREAD_PROGRESS, unread);
    }
  }

  progressRead(): void {
    if (Atomics.sub(this.words, UNREAD_PROGRESS, 1) === 1) {
      Atomics.notify(this.words, UNREAD_PROGRESS);
    }
  }
}
