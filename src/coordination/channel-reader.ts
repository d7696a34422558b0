import { requireCell, settlementOf, type GiveWayCounter, type Task } from '../core/index.js';

/** The side of a channel that a reader needs. */
export interface Readable<T> {
  readonly calls: GiveWayCounter;
  /** True if `take` would give an item now. */
  canTake(): boolean;
  take(): T;
  receive(): Task<T>;
  /** True for the error that marks a channel's ordinary end. */
  isEnd(error: unknown): boolean;
}

/** Not a generator: that would unwrap items that are promises, and hold `return` behind `next`. */
export class ChannelReader<T> implements AsyncIterableIterator<T, undefined> {
  readonly #channel: Readable<T>;
  readonly #pending = new Set<Task<T>>();
  #done = false;

  constructor(channel: Readable<T>) {
    this.#channel = channel;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<T, undefined>> {
    if (this.#done) return { done: true, value: undefined };
    if (this.#channel.canTake()) {
      const step = { done: false, value: this.#channel.take() } as const;
      const pass = this.#channel.calls.count();
      if (pass !== undefined) await pass;
      return step;
    }
    const receipt = this.#channel.receive();
    this.#pending.add(receipt);
    await settlementOf(requireCell('Channel', receipt));
    this.#pending.delete(receipt);
    if (receipt.isCompletedSuccessfully) return { done: false, value: receipt.result };
    const { error } = receipt;
    const left = this.#done && receipt.isCanceled;
    this.#done = true;
    if (left || this.#channel.isEnd(error)) return { done: true, value: undefined };
    throw error;
  }

  /** Gives up a waiting `next`, which then takes no item. The channel stays open for others. */
  async return(): Promise<IteratorResult<T, undefined>> {
    this.#done = true;
    for (const receipt of this.#pending) receipt.cancel();
    return { done: true, value: undefined };
  }
}
