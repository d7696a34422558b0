import { isTextual, sizeOf } from '../serialization/index.js';
import type { Request } from './protocol.js';
import { SharedText } from './shared-text.js';

export const SLOTS = 1024;
const SLOT_LENGTH = 1024;

// The words: two cursors, and then each slot's state. A state is the ticket on offer, or WITHDRAWN,
// or the negated id of the worker that claimed it.
const HEAD = 0;
const TAIL = 1;
const STATES = 2;
const WORDS = STATES + SLOTS;
const WORD_BYTES: number = WORDS * 4;
const WITHDRAWN = -(2 ** 31);

/** A ticket is a call's place in the order of offers. Its slot is the ticket modulo `SLOTS`. */
export function nextTicket(ticket: number): number {
  return (ticket + 1) % 2 ** 30;
}

/** A request as text, if it fits a slot and JSON carries it unchanged. */
export function encodeRequest([handler, input, carrier]: Request): string | undefined {
  if (sizeOf(input) > SLOT_LENGTH || !isTextual(input)) return undefined;
  const text = JSON.stringify({ handler, input, carrier });
  return text.length < SLOT_LENGTH ? text : undefined;
}

/**
 * The front of a pool's queue, in memory that its workers share. A worker that finishes a call
 * claims the next from here. That saves a sleep and a round trip, most of the cost of a short call.
 */
export class SharedCallQueue {
  private readonly words: Int32Array;
  private readonly requests: SharedText;

  constructor(
    readonly memory: SharedArrayBuffer = new SharedArrayBuffer(
      WORD_BYTES + SharedText.bytesFor(SLOTS, SLOT_LENGTH),
    ),
  ) {
    this.words = new Int32Array(memory, 0, WORDS);
    this.requests = new SharedText(memory, SLOT_LENGTH, WORD_BYTES);
  }

  /** For the pool. Tickets are offered in order, and the slot must be free. */
  offer(ticket: number, encodedRequest: string): void {
    const slot = ticket % SLOTS;
    this.requests.write(slot, encodedRequest);
    Atomics.store(this.words, STATES + slot, ticket);
    Atomics.store(this.words, TAIL, nextTicket(ticket));
  }

  /** For the pool. False if a worker has claimed the call. */
  tryWithdraw(ticket: number): boolean {
    return this.tryTake(ticket, WITHDRAWN);
  }

  isClaimedBy(ticket: number, workerId: number): boolean {
    return Atomics.load(this.words, STATES + (ticket % SLOTS)) === -workerId;
  }

  /** For a worker: takes the first call on offer, and gives its ticket. */
  claim(workerId: number): number | undefined {
    const { words } = this;
    for (let head; (head = Atomics.load(words, HEAD)) !== Atomics.load(words, TAIL);) {
      const taken = this.tryTake(head, -workerId);
      Atomics.compareExchange(words, HEAD, head, nextTicket(head));
      if (taken) return head;
    }
    return undefined;
  }

  /** For the worker that claimed the call. It must read before it tells the pool, which reuses the slot. */
  read(ticket: number): Request {
    const { handler, input, carrier } = JSON.parse(this.requests.read(ticket % SLOTS));
    return [handler, input, carrier];
  }

  private tryTake(ticket: number, state: number): boolean {
    return Atomics.compareExchange(this.words, STATES + (ticket % SLOTS), ticket, state) === ticket;
  }
}
