import type { TaskDriver } from '../../core/index.js';

/** A message on its way, linked to its neighbours in the queue. */
export interface Letter {
  readonly message: unknown;
  /** The task of an `ask`, until it is answered. */
  readonly asker: TaskDriver<unknown> | undefined;
  /** The task of a `send` or an `ask`, while it waits for room. */
  waiter: TaskDriver<unknown> | undefined;
  previous: Letter | undefined;
  next: Letter | undefined;
}

/** Letters in order of arrival. Any of them can leave in constant time. */
export class LetterQueue {
  first: Letter | undefined = undefined;
  size = 0;
  private last: Letter | undefined = undefined;

  push(letter: Letter): void {
    const { last } = this;
    letter.previous = last;
    if (last === undefined) this.first = letter;
    else last.next = letter;
    this.last = letter;
    this.size++;
  }

  remove(letter: Letter): void {
    const { previous, next } = letter;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
    letter.previous = letter.next = undefined;
    this.size--;
  }
}

export function createLetter(message: unknown, asker: TaskDriver<unknown> | undefined): Letter {
  return { message, asker, waiter: undefined, previous: undefined, next: undefined };
}
