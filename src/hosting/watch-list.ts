import { clock } from '../core/index.js';
import { Poller } from './poller.js';

const MAX_BATCH = 500;
const POLL_MS = 400;
const RETRY_MS = 200;
/** The pause between two reads of everything, for each item. It keeps them a small share of the work. */
const PAUSE_MS_PER_ITEM = 0.2;

export interface Watched<Item> {
  /** Whether notices can be lost, so that every item has to be read now and then. */
  readonly isShared: boolean;
  readonly size: () => number;
  readonly all: () => Iterable<Item>;
  read(items: Item[]): Promise<void>;
  /** The items will be read again. */
  failed(error: unknown): void;
}

/** Reads items from the store in batches: each one when it may have changed, and all from time to time. */
export class WatchList<Item> {
  private readonly stale = new Set<Item>();
  private readonly poller = new Poller(() => this.look());
  private sweptAtMs = clock.elapsed();
  private isSweepWanted = false;

  constructor(private readonly watched: Watched<Item>) {}

  refresh(item: Item): void {
    this.stale.add(item);
    this.poller.wake();
  }

  refreshAll(): void {
    this.isSweepWanted = true;
    this.poller.wake();
  }

  stop(): Promise<void> {
    return this.poller.stop();
  }

  private async look(): Promise<number> {
    const { stale, watched } = this;
    if (this.msUntilSweep() <= 0) {
      for (const item of watched.all()) stale.add(item);
      this.sweptAtMs = clock.elapsed();
      this.isSweepWanted = false;
    }
    const batch: Item[] = [];
    for (const item of stale) {
      stale.delete(item);
      if (batch.push(item) === MAX_BATCH) break;
    }
    try {
      if (batch.length > 0) await watched.read(batch);
    } catch (error) {
      for (const item of batch) stale.add(item);
      watched.failed(error);
      return RETRY_MS;
    }
    return stale.size > 0 ? 0 : this.msUntilSweep();
  }

  private msUntilSweep(): number {
    const size = this.watched.size();
    if (size === 0 || !this.watched.isShared) return Infinity;
    const pauseMs = Math.max(size * PAUSE_MS_PER_ITEM, this.isSweepWanted ? 0 : POLL_MS);
    return this.sweptAtMs + pauseMs - clock.elapsed();
  }
}
