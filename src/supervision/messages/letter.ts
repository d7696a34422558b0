import type { LinkedList } from '../../coordination/index.js';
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
  readonly overflow: LinkedList<Letter>;
}

/** A message that a task is waiting on: an `ask`, or a `send` that has found no room yet. */
export class Letter implements Wait {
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
    const { name, owner, overflow } = this.addressee;
    const text = `${overflow.has(this) ? 'room in the mailbox of' : 'a reply from'} actor ${quote(name)}`;
    return owner ? { text, tasks: [owner] } : { text: `${text}, which is waiting to restart` };
  }
}
