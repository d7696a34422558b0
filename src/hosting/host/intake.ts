import type { EventObject, StateValue } from 'xstate';
import { Ring } from '../../containers/index.js';
import { deserialize, serialize } from '../../serialization/index.js';
import { WorkflowRecordError, type Execution } from '../../workflow/index.js';
import type { NewHistoryEntry, StoredEvent } from '../backend/backend.js';
import { EVENTS_PER_READ } from '../limits.js';

interface InboxEvent extends Omit<StoredEvent, 'event'> {
  readonly value: EventObject;
}

/** What the machine has been given since the last save. */
export interface Consumed {
  readonly taken: number[];
  readonly history: NewHistoryEntry[];
}

/**
 * Gives a machine its events and its timers, in the order of the store's clock. So after an outage,
 * an approval that was accepted before its time-out still comes first.
 */
export class Intake {
  /** The number of the last event that has been read. */
  lastRead = 0;
  /** The trace of the latest call that the machine acted on. */
  trace: string | undefined = undefined;
  /** The last read was full, so the inbox may have more. */
  isBehind = false;
  private readonly unoffered = new Ring<InboxEvent>();
  private readonly held = new Set<InboxEvent>();
  /** Every event up to this time has been read, so timers up to it can fire. */
  private readUntil = -Infinity;
  private consumed: Consumed = { taken: [], history: [] };
  private delivering: InboxEvent | undefined = undefined;
  private hasMoved = false;

  constructor(
    private readonly id: string,
    private readonly now: () => number,
  ) {}

  /** How many held events the present state has refused. */
  get refusedCount(): number {
    return this.hasMoved ? 0 : this.held.size;
  }

  /** Takes the reply to a read. Throws if an event is damaged. */
  receive(events: readonly StoredEvent[], readAt: number): void {
    for (const stored of events) {
      const { number, at, holdUntil, trace } = stored;
      this.unoffered.push({ number, at, holdUntil, trace, value: this.open(stored) });
      this.lastRead = number;
    }
    this.isBehind = events.length >= EVENTS_PER_READ;
    this.readUntil = this.isBehind ? Number(events.at(-1)?.at) - 1 : readAt;
  }

  /** When a timer is next due, or a hold ends. */
  nextDeadline(execution: Execution): number {
    return Math.min(execution.nextDueAt ?? Infinity, this.firstToExpire()?.holdUntil ?? Infinity);
  }

  /** Gives the machine all that is ready, until it ends. */
  feed(execution: Execution): void {
    this.offerHeld(execution, this.now());
    while (execution.snapshot.status === 'active') {
      const event = this.unoffered.size > 0 ? this.unoffered.at(0) : undefined;
      const deadline = this.nextDeadline(execution);
      if (deadline <= Math.min(event?.at ?? Infinity, this.readUntil)) {
        if (deadline === execution.nextDueAt) execution.fireNextTimer();
        else this.consume(this.firstToExpire() as InboxEvent, false, execution.snapshot.value);
        this.offerHeld(execution, deadline);
      } else if (event !== undefined) {
        this.unoffered.shift();
        if (event.holdUntil !== undefined && !execution.can(event.value)) this.held.add(event);
        else this.deliver(execution, event);
        this.offerHeld(execution, event.at);
      } else return;
    }
  }

  /** Hears of each event that the machine has processed, its own included. */
  processed(event: EventObject, handled: boolean, state: StateValue): void {
    if (handled) this.hasMoved = true;
    if (event === this.delivering?.value) {
      if (handled) this.trace = this.delivering.trace;
      this.consume(this.delivering, handled, state);
      this.delivering = undefined;
    } else if (handled) {
      // A step's result can be large, or impossible to store.
      this.addEntry(serialize({ type: event.type }), true, state);
    }
  }

  takeConsumed(): Consumed {
    const { consumed } = this;
    this.consumed = { taken: [], history: [] };
    return consumed;
  }

  private offerHeld(execution: Execution, movedAt: number): void {
    while (this.hasMoved) {
      this.hasMoved = false;
      for (const event of this.held) {
        if (Number(event.holdUntil) < movedAt || !execution.can(event.value)) continue;
        this.deliver(execution, event);
        break;
      }
    }
  }

  private deliver(execution: Execution, event: InboxEvent): void {
    this.delivering = event;
    execution.deliver(event.value);
    // An event that the machine passed over in silence must not stay in the inbox for ever.
    if (this.delivering !== undefined) this.consume(event, false, execution.snapshot.value);
    this.delivering = undefined;
  }

  private consume(event: InboxEvent, handled: boolean, state: StateValue): void {
    this.held.delete(event);
    this.consumed.taken.push(event.number);
    this.addEntry(event.number, handled, state);
  }

  private addEntry(event: string | number, handled: boolean, state: StateValue): void {
    const entry = { at: this.now(), event, state: JSON.stringify(state), ignored: !handled };
    this.consumed.history.push(entry);
  }

  private firstToExpire(): InboxEvent | undefined {
    let first: InboxEvent | undefined;
    for (const event of this.held) {
      if (Number(event.holdUntil) < (first?.holdUntil ?? Infinity)) first = event;
    }
    return first;
  }

  private open({ event, number }: StoredEvent): EventObject {
    try {
      const value = deserialize(event) as EventObject;
      if (typeof value.type === 'string') return value;
    } catch {
      // It is reported below.
    }
    throw new WorkflowRecordError(
      this.id,
      'damaged',
      `event ${number} of its inbox cannot be read`,
    );
  }
}
