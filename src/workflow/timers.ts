import type { AnyActorRef, EventObject } from 'xstate';
import { clock, type Timer } from '../core/index.js';

/** An `after`, or a `raise` or `sendTo` with a delay. */
export interface DelayedEvent {
  readonly source: AnyActorRef;
  readonly target: AnyActorRef;
  readonly event: EventObject;
  /** What `cancel` finds it by, until a later event of the same source takes that id. */
  id: string | undefined;
  /** Milliseconds since 1970. */
  readonly dueAt: number;
}

interface TimerOptions {
  now(): number;
  /** Events are listed but not timed. */
  readonly isManual: boolean;
  /** While this is true, an event that comes due stays pending, for the next run. */
  isFrozen(): boolean;
  deliver(delayed: DelayedEvent): void;
}

/** Stands in for XState's scheduler, which has no deadlines and cannot wait beyond 24.8 days. */
export class Timers {
  private readonly pending = new Map<DelayedEvent, Timer | undefined>();
  private readonly bySource = new Map<AnyActorRef, Set<DelayedEvent>>();

  constructor(private readonly options: TimerOptions) {}

  get size(): number {
    return this.pending.size;
  }

  get next(): DelayedEvent | undefined {
    let next: DelayedEvent | undefined;
    for (const delayed of this.pending.keys()) {
      if (next === undefined || delayed.dueAt < next.dueAt) next = delayed;
    }
    return next;
  }

  /** Soonest first, and ties in the order they were set. */
  list(): DelayedEvent[] {
    return [...this.pending.keys()].sort((a, b) => a.dueAt - b.dueAt || 0);
  }

  schedule(
    source: AnyActorRef,
    target: AnyActorRef,
    event: EventObject,
    delayMs: number,
    id: string | undefined,
  ): void {
    const ms = delayMs > 0 ? delayMs : 0;
    const delayed = { source, target, event, id, dueAt: this.options.now() + ms };
    this.add(delayed);
    if (!this.options.isManual) this.arm(delayed, ms);
  }

  cancel(source: AnyActorRef, id: string): void {
    const delayed = this.find(source, id);
    if (delayed !== undefined) this.remove(delayed);
  }

  cancelAll(source: AnyActorRef): void {
    for (const delayed of this.bySource.get(source) ?? []) this.remove(delayed);
  }

  /** Lists an event, which can then be canceled, but does not yet time it. */
  add(delayed: DelayedEvent): void {
    // As in XState, `cancel` reaches only the latest event with an id.
    const earlier = delayed.id === undefined ? undefined : this.find(delayed.source, delayed.id);
    if (earlier !== undefined) earlier.id = undefined;
    this.pending.set(delayed, undefined);
    this.bySource.set(
      delayed.source,
      (this.bySource.get(delayed.source) ?? new Set()).add(delayed),
    );
  }

  /** Times the events that were added. Overdue ones fire now, ahead of anything newer. */
  resume(added: readonly DelayedEvent[]): void {
    if (this.options.isManual) return;
    for (const delayed of added) {
      if (!this.pending.has(delayed)) continue;
      const leftMs = delayed.dueAt - this.options.now();
      if (leftMs > 0) this.arm(delayed, leftMs);
      else this.fire(delayed);
    }
  }

  fire(delayed: DelayedEvent): void {
    if (this.options.isFrozen()) return;
    this.remove(delayed);
    this.options.deliver(delayed);
  }

  clear(): void {
    for (const delayed of this.pending.keys()) this.remove(delayed);
  }

  private arm(delayed: DelayedEvent, ms: number): void {
    const timer = clock.startTimer(ms, (due) => this.fire(due), delayed);
    this.pending.set(delayed, timer);
  }

  private find(source: AnyActorRef, id: string): DelayedEvent | undefined {
    for (const delayed of this.bySource.get(source) ?? []) if (delayed.id === id) return delayed;
    return undefined;
  }

  private remove(delayed: DelayedEvent): void {
    this.pending.get(delayed)?.cancel();
    this.pending.delete(delayed);
    const siblings = this.bySource.get(delayed.source);
    siblings?.delete(delayed);
    if (siblings?.size === 0) this.bySource.delete(delayed.source);
  }
}
