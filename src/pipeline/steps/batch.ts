import { clock, type Timer } from '../../core/index.js';
import { Feed, type Sink } from '../engine/feed.js';
import { END, WAIT, type Open, type Outlet } from '../engine/outlet.js';
import type { Run } from '../engine/run.js';
import type { BatchOptions } from '../types.js';

/** Gathers one batch at a time. One that is due keeps filling until it is pulled. */
export class Batcher implements Outlet, Sink {
  private items: unknown[] = [];
  private timer: Timer | undefined = undefined;
  private due = false;
  private ended = false;
  private readonly feed: Feed;

  constructor(
    run: Run,
    private readonly wakeReader: () => void,
    upstream: Open,
    private readonly options: BatchOptions,
  ) {
    this.feed = new Feed(run, upstream, this);
    run.explainWith(() =>
      this.items.length > 0 && !this.due
        ? { text: `a batch to fill, which has ${this.items.length} of ${options.size} items` }
        : undefined,
    );
  }

  hasRoom(): boolean {
    return this.items.length < this.options.size;
  }

  accept(item: unknown): void {
    if (this.ended) return;
    const { size, maxWaitMs = Infinity } = this.options;
    const length = this.items.push(item);
    if (length === size) this.markDue();
    else if (length === 1 && maxWaitMs < Infinity) {
      this.timer = clock.startTimer(maxWaitMs, () => this.markDue(), undefined);
    }
  }

  end(): void {
    this.ended = true;
    this.markDue();
  }

  pull(): unknown {
    const { items } = this;
    if (!this.due || items.length === 0) return this.ended ? END : WAIT;
    this.items = [];
    this.due = false;
    this.feed.wake();
    return items;
  }

  close(reason: unknown): void {
    this.ended = true;
    this.timer?.cancel();
    if (!this.due) this.items = [];
    this.feed.close(reason);
  }

  private markDue(): void {
    this.timer?.cancel();
    this.due = true;
    this.wakeReader();
  }
}
