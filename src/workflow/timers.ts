import type { AnyActorRef, EventObject } from 'xstate';
import { clock, type Timer } from '../core/index.js';

/** An `after`, or a `raise` or `sendTo` with a delay. */
export interface DelayedEvent {
  readonly source: AnyActorRef;
  readonly target: AnyActorRef;
  readonly event: EventObject;
  readonly id: string | undefined;
  /** Milliseconds since 1970. */
  readonly dueAt: number;
}

/** Stands in for XState's scheduler, which has no deadlines and cannot wait beyond 24.8 days. */
export class Timers {
  private readonly pending = new Map<DelayedEvent, Timer | undefined>();
  private readonly bySource = new Map<AnyActorRef, Set<DelayedEvent>>();

  constructor(
    /** While this is true, an event that comes due stays pending, for the next run. */
    private readonly isFrozen: () => boolean,
    private readonly deliver: (delayed: DelayedEvent) => void,
  ) {}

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
    const delayed = { source, target, event, id, dueAt: clock.now() + ms };
    this.add(delayed);
    this.arm(delayed, ms);
  }

  cancel(source: AnyActorRef, id: string): void {
    for (const delayed of this.bySource.get(source) ?? []) {
      if (delayed.id === id) this.remove(delayed);
    }
  }

  cancelAll(source: AnyActorRef): void {
    for (const delayed of this.bySource.get(source) ?? []) this.remove(delayed);
  }

  /** Lists an event, which can then be canceled, but does not yet time it. */
  add(delayed: DelayedEvent): void {
    this.pending.set(delayed, undefined);
    this.bySource.set(
      delayed.source,
      (this.bySource.get(delayed.source) ?? new Set()).add(delayed),
    );
  }

  /** Times the events that were added. Overdue ones fire now, ahead of anything newer. */
  resume(added: readonly DelayedEvent[]): void {
    for (const delayed of added) {
      if (!this.pending.has(delayed)) continue;
      const leftMs = delayed.dueAt - clock.now();
      if (leftMs > 0) this.arm(delayed, leftMs);
      else this.fire(delayed);
    }
  }

  clear(): void {
    for (const delayed of this.pending.keys()) this.remove(delayed);
  }

  private arm(delayed: DelayedEvent, ms: number): void {
    const timer = clock.startTimer(ms, (due) => this.fire(due), delayed);
    this.pending.set(delayed, timer);
  }

  private fire(delayed: DelayedEvent): void {
    if (this.isFrozen()) return;
    this.remove(delayed);
    this.deliver(delayed);
  }

  private remove(delayed: DelayedEvent): void {
    this.pending.get(delayed)?.cancel();
    this.pending.delete(delayed);
    const siblings = this.bySource.get(delayed.source);
    siblings?.delete(delayed);
    if (siblings?.size === 0) this.bySource.delete(delayed.source);
  }
}
