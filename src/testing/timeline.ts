import { Heap, type HeapItem } from '../containers/index.js';
import { captureAsyncContext, type AsyncContext, type Clock, type Timer } from '../core/index.js';

interface Entry extends HeapItem {
  readonly at: number;
  /** Among timers due together, the lower rank goes first, and then the older timer. */
  readonly rank: number;
  readonly id: number;
  readonly fire: () => void;
  readonly context: AsyncContext;
  readonly inBackground: boolean;
}

const LAST_RANK = Number.MAX_VALUE;

function goesBefore(a: Entry, b: Entry): boolean {
  return (a.at - b.at || a.rank - b.rank || a.id - b.id) < 0;
}

/** A clock that stands still until `fireNext` moves it. */
export class Timeline implements Clock {
  private time = 0;
  private lastId = 0;
  /** The rank of the timer that fired last. One that is set for this very moment counts from it. */
  private rank = 0;
  /** How many timers are not in the background. Only they make the time move. */
  private pending = 0;
  private readonly timers = new Heap(goesBefore);

  constructor(
    private readonly onTimerAdded: () => void,
    private readonly nextRank: () => number,
  ) {}

  get isEmpty(): boolean {
    return this.pending === 0;
  }

  /** True if an ordinary timer can fire without moving the time. */
  get hasTimerDue(): boolean {
    const { first } = this.timers;
    return first?.at === this.time && first.rank !== LAST_RANK;
  }

  now(): number {
    return this.time;
  }

  elapsed(): number {
    return this.time;
  }

  startTimer<A>(ms: number, fire: (argument: A) => void, argument: A): Timer {
    return this.add(ms, (ms > 0 ? 0 : this.rank) + this.nextRank(), () => fire(argument));
  }

  startBackgroundTimer<A>(ms: number, fire: (argument: A) => void, argument: A): Timer {
    return this.add(ms, 0, () => fire(argument), true);
  }

  /** As `startTimer`, but behind every timer that is due at the same moment. */
  startLastTimer(ms: number, fire: () => void): Timer {
    return this.add(ms, LAST_RANK, fire);
  }

  /** Moves to the next timer, if there is one, and fires it. */
  fireNext(): void {
    const entry = this.timers.first;
    if (entry === undefined) return;
    this.remove(entry);
    this.time = entry.at;
    this.rank = entry.rank === LAST_RANK ? 0 : entry.rank;
    entry.context.runInAsyncScope(entry.fire, undefined);
  }

  private add(ms: number, rank: number, fire: () => void, inBackground = false): Timer {
    if (ms === Infinity) return { cancel: () => undefined };
    const at = this.time + (ms > 0 ? ms : 0);
    const context = captureAsyncContext();
    const entry = { at, rank, id: ++this.lastId, fire, context, inBackground, index: -1 };
    this.timers.place(entry);
    if (!inBackground) this.pending++;
    this.onTimerAdded();
    return { cancel: () => this.remove(entry) };
  }

  private remove(entry: Entry): void {
    if (entry.index >= 0 && !entry.inBackground) this.pending--;
    this.timers.remove(entry);
  }
}
