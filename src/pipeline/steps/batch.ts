import { clock, type Timer } from '../../core/index.js';
import { Forwarder, type Sink } from '../engine/forwarder.js';
import { END, WAIT, type Consumer, type Open, type Outlet } from '../engine/outlet.js';
import type { PipelineRun } from '../engine/run.js';
import type { BatchOptions } from '../types.js';

/** Gathers one batch at a time. One that is due keeps filling until it is pulled. */
export class Batcher implements Outlet, Sink {
  readonly keepsAll: () => boolean;
  private items: unknown[] = [];
  private timer: Timer | undefined = undefined;
  private due = false;
  private ended = false;
  private readonly forwarder: Forwarder;

  constructor(
    run: PipelineRun,
    private readonly consumer: Consumer,
    upstream: Open,
    private readonly options: BatchOptions,
  ) {
    this.keepsAll = consumer.keepsAll;
    this.forwarder = new Forwarder(run, upstream, this);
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
    this.forwarder.wake();
    return items;
  }

  close(reason: unknown): void {
    this.ended = true;
    this.timer?.cancel();
    if (!this.due) this.items = [];
    this.forwarder.close(reason);
  }

  private markDue(): void {
    this.timer?.cancel();
    this.due = true;
    this.consumer.wake();
  }
}
