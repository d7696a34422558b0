import { byPriority, Heap } from '../containers/index.js';
import type { Call } from './call.js';
import { encodeRequest, nextTicket, SLOTS, type SharedCallQueue } from './shared-call-queue.js';

// A higher priority takes every offer back. So offers start few, and each claim earns one more.
const FEWEST_OFFERS = 16;

/** Calls that have not begun, by priority and then arrival. The first few may be on offer to workers. */
export class CallQueue {
  /** Includes calls that a worker has claimed but not yet reported. */
  size = 0;
  private readonly waiting = new Heap<Call>(byPriority);
  private readonly offered: (Call | undefined)[] = [];
  private oldestTicket = 0;
  private nextTicket = 0;
  private slotsInUse = 0;
  private slotsAllowed = FEWEST_OFFERS;
  private lowestOffered = Infinity;

  constructor(private readonly shared: SharedCallQueue | undefined) {}

  add(call: Call): void {
    this.size++;
    if (call.priority > this.lowestOffered) this.withdrawOffers();
    this.waiting.place(call);
  }

  /** False if it is too late: a worker has claimed the call, and is about to say so. */
  tryRemove(call: Call): boolean {
    if (call.ticket !== undefined) {
      if (!this.shared?.tryWithdraw(call.ticket)) return false;
      this.release(call);
      this.size--;
    } else if (call.index >= 0) {
      this.waiting.remove(call);
      this.size--;
    }
    return true;
  }

  /** Removes the first call that no worker has claimed. */
  take(): Call | undefined {
    if (this.size === 0) return undefined;
    for (const call of this.offers()) if (this.tryRemove(call)) return call;
    const call = this.waiting.first;
    if (call !== undefined) this.tryRemove(call);
    return call;
  }

  /** Removes the call that a worker says it has claimed. */
  takeClaimed(ticket: number): Call {
    const call = this.offered[ticket % SLOTS] as Call;
    this.slotsAllowed = Math.min(this.slotsAllowed + 1, SLOTS);
    this.release(call);
    this.size--;
    return call;
  }

  /** Removes the call that a worker claimed and died before it could report. */
  takeOrphan(workerId: number): Call | undefined {
    const orphan = [...this.offers()].find((call) =>
      this.shared?.isClaimedBy(call.ticket as number, workerId),
    );
    return orphan && this.takeClaimed(orphan.ticket as number);
  }

  /** Fills the shared queue. A call that does not fit there holds back the rest, to keep the order. */
  offer(): void {
    for (
      let call;
      this.shared && this.slotsInUse < this.slotsAllowed && (call = this.waiting.first);
    ) {
      const text = call.mayBeOffered ? encodeRequest(call.request) : undefined;
      call.mayBeOffered = text !== undefined;
      if (text === undefined) return;
      this.waiting.remove(call);
      const ticket = (call.ticket = this.nextTicket);
      this.nextTicket = nextTicket(ticket);
      this.offered[ticket % SLOTS] = call;
      this.slotsInUse++;
      this.lowestOffered = call.priority;
      this.shared.offer(ticket, text);
    }
  }

  /** Takes back every call that is still on offer, the last first, so that none is passed over. */
  withdrawOffers(): void {
    this.lowestOffered = Infinity;
    this.slotsAllowed = FEWEST_OFFERS;
    for (const call of [...this.offers()].reverse()) if (this.tryRemove(call)) this.add(call);
  }

  private *offers(): Generator<Call> {
    const { oldestTicket, slotsInUse } = this;
    for (let i = 0; i < slotsInUse; i++) {
      const call = this.offered[(oldestTicket + i) % SLOTS];
      if (call !== undefined) yield call;
    }
  }

  private release(call: Call): void {
    this.offered[(call.ticket as number) % SLOTS] = call.ticket = undefined;
    while (this.slotsInUse > 0 && this.offered[this.oldestTicket % SLOTS] === undefined) {
      this.oldestTicket = nextTicket(this.oldestTicket);
      this.slotsInUse--;
    }
  }
}
