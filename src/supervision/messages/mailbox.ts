import { Ring } from '../../containers/index.js';
import {
  InvalidTaskStateError,
  quote,
  WaitQueue,
  type Task,
  type TaskDriver,
  type Wait,
  type WaitDescription,
} from '../../core/index.js';
import { LatestState } from '../../xstate/index.js';
import { Envelope } from './envelope.js';

/** The messages for one actor, and its latest state. It outlives each run of the actor. */
export class Mailbox {
  /** Bare messages, and an `Envelope` for each `ask`. */
  readonly queue = new Ring<unknown>();
  readonly latest = new LatestState();
  /** Told of each message while the actor is running. */
  reader: { wake(): void } | undefined = undefined;
  /** The actor's present run, for the inspector to follow. */
  owner: Task<unknown> | undefined = undefined;
  /** Those who wait for room, each with its entry for `queue`. */
  private readonly senders = new WaitQueue<unknown, unknown>({
    describe: () => this.describe('room in the mailbox of'),
    tryServe: ({ driver, value }) => this.queue.size < this.capacity && this.admit(driver, value),
  });
  private readonly replyWait: Wait = {
    detach: () => undefined,
    describe: () => this.describe('a reply from'),
  };
  /** Its child opens it. */
  private isOpen = false;

  constructor(
    readonly name: string,
    private readonly capacity: number,
    private readonly onUndelivered: (message: unknown) => void,
  ) {}

  get hasRoom(): boolean {
    return this.isOpen && this.queue.size < this.capacity && this.senders.size === 0;
  }

  tryPut(message: unknown): boolean {
    const { hasRoom } = this;
    if (hasRoom) this.push(message);
    else if (!this.isOpen) this.onUndelivered(message);
    return hasRoom;
  }

  /** Queues a message for a `send`, which succeeds once there is room, or an `ask`'s envelope. */
  put(driver: TaskDriver<unknown>, entry: unknown): void {
    if (this.hasRoom && !driver.isCancelRequested) return void this.admit(driver, entry);
    this.senders.add(driver, entry);
    if (this.isOpen) this.senders.serve();
    else this.close();
  }

  /** Removes the oldest entry, which lets a waiting sender in. There must be one. */
  take(): unknown {
    const entry = this.queue.shift();
    if (this.senders.size > 0) this.senders.serve();
    return entry;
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
    this.refuseAll();
  }

  dispose(): void {
    this.close();
    this.latest.complete();
  }

  private push(entry: unknown): void {
    this.queue.push(entry);
    this.reader?.wake();
  }

  private admit(driver: TaskDriver<unknown>, entry: unknown): true {
    this.push(entry);
    if (Envelope.is(entry)) driver.waitFor(this.replyWait);
    else driver.trySucceed(undefined);
    return true;
  }

  private refuseAll(): void {
    let error: Error | undefined;
    const refuse = (entry: unknown, sender?: TaskDriver<unknown>): void => {
      const isAsk = Envelope.is(entry);
      this.onUndelivered(isAsk ? entry.message : entry);
      (isAsk ? entry.asker : sender)?.tryFail(
        (error ??= new InvalidTaskStateError(
          `Actor ${quote(this.name)} has stopped, so the message was not delivered.`,
        )),
      );
    };
    while (this.queue.size > 0) refuse(this.queue.shift());
    this.senders.drain(({ driver, value }) => refuse(value, driver));
  }

  private describe(wanted: string): WaitDescription {
    const text = `${wanted} actor ${quote(this.name)}`;
    const { owner } = this;
    return owner ? { text, tasks: [owner] } : { text: `${text}, which is waiting to restart` };
  }
}
