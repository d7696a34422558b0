// The front of a pool's queue, in memory that its threads share. A thread that finishes a call takes
// the next from here, which saves it a sleep and a round trip, most of the cost of a short call.
// A call stays the pool's until a thread has claimed it, so order and cancels hold as in any queue.
import { isTextual, sizeOf } from '../../serialization/index.js';
import type { Request } from './protocol.js';

export const SLOTS = 1024;
const SLOT_BYTES = 1024;
const LONGEST_UTF8_UNIT = 3;

// The words: two cursors, then each slot's state, then each slot's length. A state is the ticket on
// offer, or WITHDRAWN, or the negated id of the thread that claimed it.
const HEAD = 0;
const TAIL = 1;
const STATES = 2;
const LENGTHS = STATES + SLOTS;
const WORDS = LENGTHS + SLOTS;
const WITHDRAWN = -(2 ** 31);

export function ticketAfter(ticket: number): number {
  return (ticket + 1) % 2 ** 30;
}

/** A request as text, if it is small and JSON carries it unchanged. */
export function noticeOf([handler, input, carrier]: Request): string | undefined {
  if (sizeOf(input) > SLOT_BYTES || !isTextual(input)) return undefined;
  const notice = JSON.stringify({ handler, input, carrier });
  const fits =
    notice.length * LONGEST_UTF8_UNIT <= SLOT_BYTES || Buffer.byteLength(notice) <= SLOT_BYTES;
  return fits ? notice : undefined;
}

export class Board {
  private readonly words: Int32Array;
  private readonly notices: Buffer;

  constructor(
    readonly memory: SharedArrayBuffer = new SharedArrayBuffer(WORDS * 4 + SLOTS * SLOT_BYTES),
  ) {
    this.words = new Int32Array(memory, 0, WORDS);
    this.notices = Buffer.from(memory, WORDS * 4);
  }

  /** For the pool. Tickets are offered in order, and the slot must be free. */
  offer(ticket: number, notice: string): void {
    const slot = ticket % SLOTS;
    this.words[LENGTHS + slot] = this.notices.write(notice, slot * SLOT_BYTES);
    Atomics.store(this.words, STATES + slot, ticket);
    Atomics.store(this.words, TAIL, ticketAfter(ticket));
  }

  /** For the pool. False if a thread has claimed the call. */
  tryWithdraw(ticket: number): boolean {
    return this.tryTake(ticket, WITHDRAWN);
  }

  isClaimedBy(ticket: number, threadId: number): boolean {
    return Atomics.load(this.words, STATES + (ticket % SLOTS)) === -threadId;
  }

  /** For a thread: takes the first call on offer, and gives its ticket. */
  claim(threadId: number): number | undefined {
    const { words } = this;
    for (let head; (head = Atomics.load(words, HEAD)) !== Atomics.load(words, TAIL);) {
      const taken = this.tryTake(head, -threadId);
      Atomics.compareExchange(words, HEAD, head, ticketAfter(head));
      if (taken) return head;
    }
    return undefined;
  }

  /** For the thread that claimed it, before it tells the pool, which then reuses the slot. */
  read(ticket: number): Request {
    const slot = ticket % SLOTS;
    const start = slot * SLOT_BYTES;
    const end = start + (this.words[LENGTHS + slot] as number);
    const { handler, input, carrier } = JSON.parse(this.notices.toString('utf8', start, end));
    return [handler, input, carrier];
  }

  private tryTake(ticket: number, state: number): boolean {
    return Atomics.compareExchange(this.words, STATES + (ticket % SLOTS), ticket, state) === ticket;
  }
}
