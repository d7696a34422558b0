import { LinkedList, Ring } from '../../coordination/index.js';
import {
  atomically,
  InvalidTaskStateError,
  quote,
  type Task,
  type TaskDriver,
} from '../../core/index.js';
import { LatestState } from './latest-state.js';
import { Letter } from './letter.js';

/** The messages for one actor, and its latest state. It outlives each run of the actor. */
export class Mailbox {
  /** Bare messages, and the `Letter` of each `ask`. */
  readonly queue = new Ring<unknown>();
  /** Empty unless the queue is full. */
  readonly overflow = new LinkedList<Letter>();
  readonly latest = new LatestState();
  /** Told of each message while the actor is running. */
  reader: { wake(): void } | undefined = undefined;
  /** The actor's present run, for the inspector to follow. */
  owner: Task<unknown> | undefined = undefined;
  private isOpen = true;

  constructor(
    readonly name: string,
    private readonly capacity: number,
    private readonly onUndelivered: (message: unknown) => void,
  ) {}

  get hasRoom(): boolean {
    return this.isOpen && this.queue.size < this.capacity && this.overflow.first === undefined;
  }

  tryPut(message: unknown): boolean {
    const { hasRoom } = this;
    if (hasRoom) this.admit(message);
    else if (!this.isOpen) this.onUndelivered(message);
    return hasRoom;
  }

  /** Queues a message for a task: an `ask`, or a `send`, which succeeds once there is room. */
  put(message: unknown, driver: TaskDriver<unknown>, isAsk: boolean): void {
    const letter = new Letter(this, message, driver, isAsk);
    if (!driver.waitFor(letter)) return;
    this.overflow.push(letter);
    if (this.isOpen) this.refill();
    else this.close();
  }

  /** Lets waiting letters in, as far as there is room. */
  refill(): void {
    if (this.overflow.first !== undefined && this.queue.size < this.capacity) {
      atomically(Mailbox.fill, this);
    }
  }

  open(): void {
    this.isOpen = !this.latest.isFinal;
  }

  /** An actor that is stopping takes no further message, so there is nothing to wait for. */
  beginClosing(): void {
    this.close();
  }

  /** Refuses what is queued and whatever comes, until the actor is to run again. */
  close(): void {
    this.isOpen = false;
    atomically(Mailbox.refuseAll, this);
  }

  dispose(): void {
    this.close();
    this.latest.complete();
  }

  private admit(entry: unknown): void {
    this.queue.push(entry);
    this.reader?.wake();
  }

  private static fill(mailbox: Mailbox): void {
    const { queue, overflow, capacity } = mailbox;
    for (let letter; queue.size < capacity && (letter = overflow.first) !== undefined;) {
      const { driver } = letter;
      overflow.remove(letter);
      if (!letter.isAsk) {
        if (driver.trySucceed(undefined)) mailbox.admit(letter.message);
      } else if (!driver.isCancelRequested && !driver.task.isCompleted) mailbox.admit(letter);
    }
  }

  private static refuseAll({ name, queue, overflow, onUndelivered }: Mailbox): void {
    let error: Error | undefined;
    const refuse = (entry: unknown): void => {
      if (!(entry instanceof Letter)) return onUndelivered(entry);
      overflow.remove(entry);
      onUndelivered(entry.message);
      error ??= new InvalidTaskStateError(
        `Actor ${quote(name)} has stopped, so the message was not delivered.`,
      );
      entry.driver.tryFail(error);
    };
    while (queue.size > 0) refuse(queue.shift());
    while (overflow.first !== undefined) refuse(overflow.first);
  }
}
