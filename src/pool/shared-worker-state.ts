/** The number of the running call, negated once that is canceled. Between calls it is 0. */
const CURRENT = 0;
/** The number of a call that was sent and has not begun, negated if it is withdrawn. */
const SENT = 1;
const UNREAD = 2;
const BYTES = 12;

/** A worker that is this many reports or writes ahead of its pool waits for it. */
export const MAX_UNREAD_MESSAGES = 1024;

/** One worker's state, in shared memory, where a loop that never yields can see it. */
export class SharedWorkerState {
  private readonly words: Int32Array;

  constructor(readonly memory: SharedArrayBuffer = new SharedArrayBuffer(BYTES)) {
    this.words = new Int32Array(memory);
  }

  /** For the pool, before it sends a call. */
  markSent(callNumber: number): void {
    Atomics.store(this.words, SENT, callNumber);
    this.markCurrent(callNumber);
  }

  /** For the pool. False if the worker has begun the call. */
  tryWithdraw(callNumber: number): boolean {
    return this.tryReplace(SENT, callNumber, -callNumber);
  }

  /** For the pool. False if the call has ended. Otherwise `tryEnd` will fail. */
  tryCancel(callNumber: number): boolean {
    return this.tryReplace(CURRENT, callNumber, -callNumber);
  }

  /** For the worker, when a call arrives. False if the pool has withdrawn it. */
  tryBegin(): boolean {
    return Atomics.exchange(this.words, SENT, 0) >= 0;
  }

  /** For the worker, when it has claimed a call. */
  markCurrent(callNumber: number): void {
    Atomics.store(this.words, CURRENT, callNumber);
  }

  /** For the worker. False if the call was canceled first. */
  tryEnd(callNumber: number): boolean {
    return this.tryReplace(CURRENT, callNumber, 0);
  }

  isCanceled(callNumber: number): boolean {
    return Atomics.load(this.words, CURRENT) === -callNumber;
  }

  /** For the worker. Blocks while the pool is too far behind. */
  messageSent(): void {
    if (Atomics.add(this.words, UNREAD, 1) + 1 < MAX_UNREAD_MESSAGES) return;
    for (let unread; (unread = Atomics.load(this.words, UNREAD)) > 0;) {
      Atomics.wait(this.words, UNREAD, unread);
    }
  }

  /** For the pool. */
  messageRead(): void {
    if (Atomics.sub(this.words, UNREAD, 1) === 1) Atomics.notify(this.words, UNREAD);
  }

  private tryReplace(word: number, expected: number, replacement: number): boolean {
    return Atomics.compareExchange(this.words, word, expected, replacement) === expected;
  }
}
