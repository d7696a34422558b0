import { cancelTask, settlementOf, type GiveWayCounter, type Task } from '../core/index.js';

/** The side of a channel that a reader needs. */
export interface ReadableChannel<T> {
  readonly calls: GiveWayCounter;
  /** True if `take` would give an item now. */
  canTake(): boolean;
  take(): T;
  receive(): Task<T>;
  /** Returns false if the reader needs a task to wait with, and so must call `receive`. */
  tryPark(reader: ParkedReader<T>): boolean;
  unpark(): void;
  /** True for the error that marks a channel's ordinary end. */
  isEnd(error: unknown): boolean;
}

/** A reader that waits for an item with no task, which is far quicker. It is told once. */
export interface ParkedReader<T> {
  give(item: T): void;
  closed(): void;
}

type Step<T> = IteratorResult<T, undefined>;

/** Not a generator: that would unwrap items that are promises, and hold `return` behind `next`. */
export class ChannelReader<T> implements AsyncIterableIterator<T, undefined> {
  readonly #channel: ReadableChannel<T>;
  readonly #receipts = new Set<Task<T>>();
  /** Ends the `next` that is parked, if one is. */
  #resolve: ((step: Step<T> | Promise<Step<T>>) => void) | undefined = undefined;
  #done = false;
  readonly #parked: ParkedReader<T> = {
    give: (value) => this.#resume(this.#afterPass({ done: false, value })),
    closed: () => this.#resume(this.#receive()),
  };

  constructor(channel: ReadableChannel<T>) {
    this.#channel = channel;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Step<T>> {
    const channel = this.#channel;
    if (this.#done) return Promise.resolve({ done: true, value: undefined });
    if (channel.canTake()) {
      return Promise.resolve(this.#afterPass({ done: false, value: channel.take() }));
    }
    if (!channel.tryPark(this.#parked)) return this.#receive();
    return new Promise((resolve) => (this.#resolve = resolve));
  }

  /** Gives up a waiting `next`, which then takes no item. The channel stays open for others. */
  async return(): Promise<Step<T>> {
    this.#done = true;
    if (this.#resolve !== undefined) this.#channel.unpark();
    this.#resume({ done: true, value: undefined });
    for (const receipt of this.#receipts) cancelTask(receipt);
    return { done: true, value: undefined };
  }

  #resume(step: Step<T> | Promise<Step<T>>): void {
    this.#resolve?.(step);
    this.#resolve = undefined;
  }

  #afterPass(step: Step<T>): Step<T> | Promise<Step<T>> {
    const pass = this.#channel.calls.count();
    return pass === undefined ? step : pass.then(() => step);
  }

  async #receive(): Promise<Step<T>> {
    const receipt = this.#channel.receive();
    this.#receipts.add(receipt);
    await settlementOf(receipt);
    this.#receipts.delete(receipt);
    if (receipt.isCompletedSuccessfully) {
      return this.#afterPass({ done: false, value: receipt.result });
    }
    const { error } = receipt;
    const left = this.#done && receipt.isCanceled;
    this.#done = true;
    if (left || this.#channel.isEnd(error)) return { done: true, value: undefined };
    throw error;
  }
}
