import {
  quote,
  type Task,
  type TaskDriver,
  type Wait,
  type WaitDescription,
} from '../../core/index.js';

interface Addressee {
  readonly name: string;
  readonly owner: Task<unknown> | undefined;
  readonly overflow: LetterLine;
}

/** A message that a task is waiting on: an `ask`, or a `send` that has found no room yet. */
export class Letter implements Wait {
  isInLine = false;
  previous: Letter | undefined = undefined;
  next: Letter | undefined = undefined;

  constructor(
    private readonly addressee: Addressee,
    readonly message: unknown,
    readonly driver: TaskDriver<unknown>,
    readonly isAsk: boolean,
  ) {}

  detach(): void {
    this.addressee.overflow.remove(this);
  }

  describe(): WaitDescription {
    const { name, owner } = this.addressee;
    const text = `${this.isInLine ? 'room in the mailbox of' : 'a reply from'} actor ${quote(name)}`;
    return owner ? { text, tasks: [owner] } : { text: `${text}, which is waiting to restart` };
  }
}

/** Letters that wait for room, in order of arrival. Any of them can leave in constant time. */
export class LetterLine {
  first: Letter | undefined = undefined;
  private last: Letter | undefined = undefined;

  push(letter: Letter): void {
    const { last } = this;
    letter.isInLine = true;
    letter.previous = last;
    if (last === undefined) this.first = letter;
    else last.next = letter;
    this.last = letter;
  }

  remove(letter: Letter): void {
    if (!letter.isInLine) return;
    const { previous, next } = letter;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
    letter.isInLine = false;
    letter.previous = letter.next = undefined;
  }
}
