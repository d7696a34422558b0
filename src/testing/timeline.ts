import { captureAsyncContext, type AsyncContext, type Clock, type Timer } from '../core/index.js';

interface Entry {
  readonly fire: () => void;
  readonly context: AsyncContext | undefined;
}

/** The timers that are due at one moment. */
interface Moment {
  readonly at: number;
  readonly timers: Set<Entry>;
  /** These go once the timers have, those started meanwhile too. */
  readonly afterwards: Set<Entry>;
}

/** A clock that stands still until `fireNext` moves it. */
export class Timeline implements Clock {
  private time = 0;
  /** Latest first, so that the next one is popped. */
  private readonly moments: Moment[] = [];

  constructor(private readonly onTimerAdded: () => void) {}

  now(): number {
    return this.time;
  }

  elapsed(): number {
    return this.time;
  }

  startTimer<A>(ms: number, fire: (argument: A) => void, argument: A): Timer {
    return this.add(ms, 'timers', () => fire(argument));
  }

  /** As `startTimer`, but behind every timer that is due at the same moment. */
  startLastTimer(ms: number, fire: () => void): Timer {
    return this.add(ms, 'afterwards', fire);
  }

  /** Moves to the next timer and fires it. Returns false if there is none. */
  fireNext(): boolean {
    for (let moment; (moment = this.moments.at(-1)) !== undefined; this.moments.pop()) {
      const due = moment.timers.size > 0 ? moment.timers : moment.afterwards;
      const [entry] = due;
      if (entry === undefined) continue;
      due.delete(entry);
      this.time = moment.at;
      if (entry.context === undefined) entry.fire();
      else entry.context.runInAsyncScope(entry.fire, undefined);
      return true;
    }
    return false;
  }

  private add(ms: number, list: 'timers' | 'afterwards', fire: () => void): Timer {
    if (ms === Infinity) return { cancel: () => undefined };
    const entry: Entry = { fire, context: captureAsyncContext() };
    const entries = this.momentAt(this.time + (ms > 0 ? ms : 0))[list].add(entry);
    this.onTimerAdded();
    return { cancel: () => void entries.delete(entry) };
  }

  private momentAt(at: number): Moment {
    let [low, high] = [0, this.moments.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      const moment = this.moments[middle] as Moment;
      if (moment.at === at) return moment;
      if (moment.at > at) low = middle + 1;
      else high = middle;
    }
    const moment: Moment = { at, timers: new Set(), afterwards: new Set() };
    this.moments.splice(low, 0, moment);
    return moment;
  }
}
