import { defer, ReplaySubject, type Observable } from 'rxjs';
import {
  atomically,
  InvalidTaskStateError,
  propagate,
  quote,
  type Task,
  type TaskDriver,
  type WaitDescription,
} from '../../core/index.js';
import { createLetter, LetterQueue, type Letter } from './letter.js';

/** The messages for one actor, and its latest state. It outlives each run of the actor. */
export class Mailbox {
  /** Told of each letter while the actor is running. */
  reader: { wake(): void } | undefined = undefined;
  /** The actor's present run, for the inspector to follow. */
  owner: Task<unknown> | undefined = undefined;
  private readonly letters = new LetterQueue();
  /** Letters that wait for room. There are none unless the mailbox is full. */
  private readonly overflow = new LetterQueue();
  private isOpen = true;
  private isDisposed = false;
  private hasState = false;
  private state: unknown = undefined;
  private states: ReplaySubject<unknown> | undefined = undefined;

  constructor(
    readonly name: string,
    private readonly capacity: number,
    private readonly onUndelivered: (message: unknown) => void,
  ) {}

  get size(): number {
    return this.letters.size;
  }

  get first(): Letter | undefined {
    return this.letters.first;
  }

  get hasRoom(): boolean {
    return this.isOpen && this.letters.size < this.capacity && this.overflow.size === 0;
  }

  tryPut(message: unknown): boolean {
    if (!this.hasRoom) {
      if (!this.isOpen) this.onUndelivered(message);
      return false;
    }
    this.admit(createLetter(message, undefined));
    return true;
  }

  /** Queues a message for a task: an `ask`, or a `send`, which succeeds once there is room. */
  put(message: unknown, driver: TaskDriver<unknown>, isAsk: boolean): void {
    const letter = createLetter(message, isAsk ? driver : undefined);
    const wait = { detach: () => this.withdraw(letter), describe: () => this.describe(letter) };
    if (!driver.waitFor(wait)) return;
    letter.waiter = driver;
    this.overflow.push(letter);
    atomically(this.isOpen ? this.fill : this.refuseAll, undefined);
  }

  /** Removes the `first` letter, which lets a waiting one in. */
  take(letter: Letter): void {
    this.letters.remove(letter);
    if (this.overflow.size > 0) atomically(this.fill, undefined);
  }

  open(): void {
    this.isOpen = !this.isDisposed;
  }

  /** Refuses what is queued and whatever comes, until the actor is to run again. */
  close(): void {
    this.isOpen = false;
    atomically(this.refuseAll, undefined);
  }

  /** An actor that is stopping takes no further message, so there is nothing to wait for. */
  beginClosing(): void {
    this.close();
  }

  dispose(): void {
    this.isDisposed = true;
    this.close();
    propagate((states) => states?.complete(), this.states);
  }

  publish(state: unknown): void {
    this.hasState = true;
    this.state = state;
    this.states?.next(state);
  }

  /** The subject is made on first use, so that a state that nobody watches costs two stores. */
  stateStream(): Observable<unknown> {
    return defer(() => {
      if (this.states !== undefined) return this.states;
      const states = (this.states = new ReplaySubject(1));
      if (this.hasState) states.next(this.state);
      if (this.isDisposed) states.complete();
      return states;
    });
  }

  private admit(letter: Letter): void {
    this.letters.push(letter);
    this.reader?.wake();
  }

  private withdraw(letter: Letter): void {
    if (letter.waiter === undefined) return;
    letter.waiter = undefined;
    this.overflow.remove(letter);
  }

  private readonly fill = (): void => {
    for (let letter; this.letters.size < this.capacity && (letter = this.overflow.first);) {
      const waiter = letter.waiter as TaskDriver<unknown>;
      this.withdraw(letter);
      if (waiter.isCancelRequested || waiter.task.isCompleted) continue;
      this.admit(letter);
      if (letter.asker === undefined) waiter.trySucceed(undefined);
    }
  };

  private readonly refuseAll = (): void => {
    let error: Error | undefined;
    for (let letter; (letter = this.letters.first ?? this.overflow.first);) {
      const driver = letter.waiter ?? letter.asker;
      if (letter.waiter === undefined) this.letters.remove(letter);
      else this.withdraw(letter);
      this.onUndelivered(letter.message);
      driver?.tryFail(
        (error ??= new InvalidTaskStateError(
          `Actor ${quote(this.name)} has stopped, so the message was not delivered.`,
        )),
      );
    }
  };

  private describe({ waiter }: Letter): WaitDescription {
    const what = waiter === undefined ? 'a reply from' : 'room in the mailbox of';
    const text = `${what} actor ${quote(this.name)}`;
    return this.owner === undefined
      ? { text: `${text}, which is waiting to restart` }
      : { text, tasks: [this.owner] };
  }
}
