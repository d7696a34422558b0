import { Ring } from '../containers/index.js';
import {
  areHooksInstalled,
  check,
  checkOptions,
  GiveWayCounter,
  rules,
  Task,
  waitOptionRules,
  ChannelClosedError,
  WaitQueue,
  type WaitOptions,
} from '../core/index.js';
import { ChannelReader, type ParkedReader } from './channel-reader.js';
import { namingRules, nounFor, type CoordinationOptions } from './naming.js';
import { startWait } from './start-wait.js';

/**
 * A bounded queue between any number of senders and receivers. Each item goes to one receiver, in
 * order, and those who wait are served in order of arrival.
 *
 * @example
 * ```ts
 * import { Channel, Task } from 'taskloom';
 *
 * const lines = new Channel<string>(16);
 * const producer = Task.run(async () => {
 *   for (const line of ['a', 'b', 'c']) await lines.send(line);
 *   lines.close();
 * });
 * for await (const line of lines) console.log(line);
 * await producer;
 * ```
 */
export class Channel<T> implements AsyncIterable<T>, Disposable {
  /** The most items that it buffers. */
  readonly capacity: number;
  readonly #noun: string;
  readonly #items = new Ring<T>();
  readonly #senders = new WaitQueue<void, T>({
    describe: () => ({
      text: `room in ${this.#noun}, which is full at a capacity of ${this.capacity}`,
    }),
    tryServe: ({ driver, value }) => {
      if (this.#items.size === this.capacity) return false;
      this.#items.push(value);
      return driver.trySucceed();
    },
  });
  readonly #receivers = new WaitQueue<T>({
    describe: () => ({ text: `an item from ${this.#noun}, which is empty and still open` }),
    tryServe: ({ driver }) => this.#items.size > 0 && driver.trySucceed(this.#items.shift()),
  });
  readonly #calls = new GiveWayCounter();
  /** Every plain send that finds room returns this one task, and so allocates nothing. */
  #sent: Task<void> | undefined = undefined;
  /** It came before all of `#receivers`. */
  #parked: ParkedReader<T> | undefined = undefined;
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
    if (options === undefined && this.trySend(item)) {
      return this.#calls.countFor((this.#sent ??= Task.fromResult()));
    }
    const wait = startWait<void>('Channel.send', options);
    if (wait.isCancelRequested) return this.#calls.countFor(wait.task);
    if (this.trySend(item)) wait.trySucceed();
    else if (this.isClosed) wait.tryFail(this.#sendError());
    else this.#senders.add(wait, item);
    return this.#calls.countFor(wait.task);
  }

  /** Adds the item now. Returns false if the channel is full or closed. */
  trySend(item: T): boolean {
    if (this.isClosed || this.#items.size === this.capacity) return false;
    if (this.#parked !== undefined) this.#unpark()?.give(item);
    else {
      this.#items.push(item);
      this.#receivers.serve();
    }
    return true;
  }

  /**
   * Waits for the next item. After a cancel or a time-out no item was taken. Once the channel is
   * closed and empty, it faults with the error given to `close`, or else `ChannelClosedError`.
   * Awaiting it unwraps an item that is a promise; `tryReceive` and `for await` do not.
   */
  receive(options?: WaitOptions): Task<T> {
    const wait = startWait<T>('Channel.receive', options);
    if (wait.isCancelRequested) return this.#calls.countFor(wait.task);
    if (this.#items.size > 0) wait.trySucceed(this.#take());
    else if (this.isClosed) wait.tryFail(this.#receiveError());
    else this.#receivers.add(wait);
    return this.#calls.countFor(wait.task);
  }

  /** Takes the next item now. Returns `undefined` if there is none; `size` tells that from an item. */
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
    const canGiveUp = checked.signal !== undefined || checked.timeoutMs !== undefined;
    return new ChannelReader({
      canTake: () => this.#items.size > 0 && checked.signal?.aborted !== true,
      take: () => this.#take(),
      calls: this.#calls,
      receive: () => this.receive(checked),
      tryPark: (reader) => !canGiveUp && this.#tryPark(reader),
      unpark: () => this.#unpark(),
      isEnd: (error) => this.#closing?.error === undefined && error instanceof ChannelClosedError,
    });
  }

  /**
   * Refuses further items, those of waiting senders included. Buffered items can still be received;
   * after them, receivers get `error`. Does nothing the second time.
   */
  close(error?: unknown): void {
    if (this.isClosed) return;
    this.#closing = { error };
    this.#unpark()?.closed();
    this.#senders.drain(({ driver }) => driver.tryFail(this.#sendError()));
    this.#receivers.drain(({ driver }) => driver.tryFail(this.#receiveError()));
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
    this.#senders.serve();
    return item;
  }

  #tryPark(reader: ParkedReader<T>): boolean {
    const isFirst = this.#parked === undefined && this.#receivers.size === 0;
    if (!isFirst || this.isClosed || areHooksInstalled()) return false;
    this.#parked = reader;
    return true;
  }

  #unpark(): ParkedReader<T> | undefined {
    const reader = this.#parked;
    this.#parked = undefined;
    return reader;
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
