import {
  atomically,
  check,
  checkOptions,
  rules,
  waitOptionRules,
  type Task,
  type WaitOptions,
} from '../core/index.js';
import { ChannelClosedError } from './channel-closed-error.js';
import { ChannelReader } from './channel-reader.js';
import { givingWay } from './give-way.js';
import { namingRules, nounFor, type CoordinationOptions } from './naming.js';
import { Ring } from '../containers/index.js';
import { startWait, WaitQueue } from './wait-queue.js';

// A sender and a receiver that only await each other would keep timers and I/O out for ever.
const SENDS_PER_TURN = 1024;

/**
 * A bounded queue between any number of senders and receivers. Each item goes to one receiver, in
 * order, and those who wait are served in order of arrival.
 */
export class Channel<T> implements AsyncIterable<T>, Disposable {
  /** The most items that it buffers. */
  readonly capacity: number;
  readonly #noun: string;
  readonly #items = new Ring<T>();
  readonly #senders = new WaitQueue<void, T>(() => ({
    text: `room in ${this.#noun}, which is full at a capacity of ${this.capacity}`,
  }));
  readonly #receivers = new WaitQueue<T>(() => ({
    text: `an item from ${this.#noun}, which is empty and still open`,
  }));
  #sends = 0;
  #closing: { readonly error: unknown } | undefined = undefined;

  /** `capacity` is how many items it buffers before `send` waits: 1 or more. */
  constructor(capacity: number, options?: CoordinationOptions) {
    check('new Channel', 'capacity', capacity, rules.count);
    this.#noun = nounFor('channel', checkOptions('new Channel', options, namingRules).name);
    this.capacity = capacity;
  }

  /** How many items are buffered. */
  get size(): number {
    return this.#items.size;
  }

  /** True after `close`, even while buffered items remain. */
  get isClosed(): boolean {
    return this.#closing !== undefined;
  }

  /**
   * Waits for room, and adds the item. After a cancel or a time-out the item was not sent. It faults
   * with `ChannelClosedError` if the channel closes first.
   */
  send(item: T, options?: WaitOptions): Task<void> {
    const wait = startWait<void>('Channel.send', options);
    if (wait.isCancelRequested) return wait.task;
    if (this.trySend(item)) wait.trySucceed();
    else if (this.isClosed) wait.tryFail(this.#sendError());
    else this.#senders.add(wait, item);
    return ++this.#sends % SENDS_PER_TURN === 0 ? givingWay(wait.task) : wait.task;
  }

  /** Adds the item now. Returns false if the channel is full or closed. */
  trySend(item: T): boolean {
    if (this.isClosed || this.#items.size === this.capacity) return false;
    this.#items.push(item);
    if (this.#receivers.size > 0) atomically(Channel.#serveReceiver<T>, this);
    return true;
  }

  /**
   * Waits for the next item. After a cancel or a time-out no item was taken. Once the channel is
   * closed and empty, it faults with the error given to `close`, or else `ChannelClosedError`.
   */
  receive(options?: WaitOptions): Task<T> {
    const wait = startWait<T>('Channel.receive', options);
    if (wait.isCancelRequested) return wait.task;
    if (this.#items.size > 0) wait.trySucceed(this.#take());
    else if (this.isClosed) wait.tryFail(this.#receiveError());
    else this.#receivers.add(wait);
    return wait.task;
  }

  /** Takes the next item now. Returns `undefined` if there is none. */
  tryReceive(): T | undefined {
    return this.#items.size > 0 ? this.#take() : undefined;
  }

  /**
   * For `for await`: each item until the channel is closed and empty, then the error given to
   * `close`, if any. A cancel makes the loop throw, and so does a `timeoutMs` without an item.
   * Neither takes an item, and leaving the loop leaves the channel open.
   */
  receiveAll(options?: WaitOptions): AsyncIterableIterator<T, undefined> {
    const checked = checkOptions('Channel.receiveAll', options, waitOptionRules);
    return new ChannelReader({
      canTake: () => this.#items.size > 0 && checked.signal?.aborted !== true,
      take: () => this.#take(),
      receive: () => this.receive(checked),
      isEnd: (error) => error instanceof ChannelClosedError && this.#closing?.error === undefined,
    });
  }

  /**
   * Refuses further items, those of waiting senders included. Buffered items can still be received;
   * after them, receivers get `error`. Does nothing the second time.
   */
  close(error?: unknown): void {
    if (this.isClosed) return;
    this.#closing = { error };
    atomically(() => {
      this.#senders.failAll(() => this.#sendError());
      this.#receivers.failAll(() => this.#receiveError());
    }, undefined);
  }

  /** As `receiveAll()`. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T, undefined> {
    return this.receiveAll();
  }

  /** Closes the channel. */
  [Symbol.dispose](): void {
    this.close();
  }

  #take(): T {
    const item = this.#items.shift();
    if (this.#senders.size > 0) atomically(Channel.#serveSender<T>, this);
    return item;
  }

  static #serveReceiver<T>(channel: Channel<T>): void {
    channel.#receivers.take()?.driver.trySucceed(channel.#items.shift());
  }

  static #serveSender<T>(channel: Channel<T>): void {
    const sender = channel.#senders.take();
    if (sender === undefined) return;
    channel.#items.push(sender.cargo);
    sender.driver.trySucceed();
  }

  #sendError(): ChannelClosedError {
    const cause = this.#closing?.error;
    const message = `Cannot send to ${this.#noun}: it is closed.`;
    return new ChannelClosedError(message, cause === undefined ? undefined : { cause });
  }

  #receiveError(): unknown {
    const error = this.#closing?.error;
    if (error !== undefined) return error;
    return new ChannelClosedError(`Cannot receive from ${this.#noun}: it is closed and empty.`);
  }
}
