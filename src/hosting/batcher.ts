import { Ring } from '../containers/index.js';
import { clock, postNextTurn, type Timer } from '../core/index.js';

const MAX_ITEMS = 500;
const MAX_CHARACTERS = 4_000_000;
const BUSY_RETRY_MS = 50;

/** One write, and whoever waits for it. */
export interface BatchEntry<Item, Reply> {
  readonly item: Item;
  /** Roughly how much text it has. */
  readonly size: number;
  /** A write that is no longer wanted is left out, unless it has been sent. */
  isWanted(): boolean;
  resolve(reply: Reply): void;
  reject(error: unknown): void;
}

/**
 * Lets many writes share a commit: one batch is under way at a time, and the next holds all that
 * came meanwhile. Writes for one id keep their order, also when its run is busy for a while.
 */
export class Batcher<
  Item extends { readonly id: string },
  Reply extends { readonly answer: string },
> {
  private readonly queue = new Ring<BatchEntry<Item, Reply>>();
  /** The writes for runs that were busy, which wait here so that they hold up no others. */
  private readonly parked = new Map<string, BatchEntry<Item, Reply>[]>();
  private retryTimer: Timer | undefined = undefined;
  private isFlushing = false;

  constructor(private readonly write: (items: Item[]) => Promise<Reply[]>) {}

  add(entry: BatchEntry<Item, Reply>): void {
    this.queue.push(entry);
    this.flushSoon();
  }

  private flushSoon(): void {
    if (this.isFlushing || this.queue.size === 0) return;
    this.isFlushing = true;
    postNextTurn((batcher) => void batcher.flush(), this);
  }

  private async flush(): Promise<void> {
    const batch = this.takeBatch();
    try {
      const replies = batch.length === 0 ? [] : await this.write(batch.map(({ item }) => item));
      for (const [index, entry] of batch.entries()) {
        const reply = replies[index] as Reply;
        if (reply.answer === 'busy') this.park(entry);
        else entry.resolve(reply);
      }
    } catch (error) {
      for (const entry of batch) entry.reject(error);
    }
    this.isFlushing = false;
    if (this.parked.size > 0) this.retryLater();
    this.flushSoon();
  }

  private takeBatch(): BatchEntry<Item, Reply>[] {
    const batch: BatchEntry<Item, Reply>[] = [];
    let size = 0;
    while (this.queue.size > 0 && batch.length < MAX_ITEMS && size < MAX_CHARACTERS) {
      const entry = this.queue.shift() as BatchEntry<Item, Reply>;
      if (!entry.isWanted()) continue;
      if (this.parked.has(entry.item.id)) this.park(entry);
      else {
        batch.push(entry);
        size += entry.size;
      }
    }
    return batch;
  }

  private park(entry: BatchEntry<Item, Reply>): void {
    const entries = this.parked.get(entry.item.id) ?? [];
    entries.push(entry);
    this.parked.set(entry.item.id, entries);
  }

  private retryLater(): void {
    this.retryTimer ??= clock.startTimer(BUSY_RETRY_MS, (batcher) => batcher.unpark(), this);
  }

  /** Puts the parked writes back, ahead of later ones for the same ids. */
  private unpark(): void {
    this.retryTimer = undefined;
    const entries = [...this.parked.values()].flat();
    this.parked.clear();
    while (this.queue.size > 0) entries.push(this.queue.shift() as BatchEntry<Item, Reply>);
    for (const entry of entries) this.queue.push(entry);
    this.flushSoon();
  }
}
