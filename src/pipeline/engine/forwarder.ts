import { END, SLICE, WAIT, type Open, type Outlet } from './outlet.js';
import type { PipelineRun } from './run.js';

/** Where a forwarder puts items. When it has room again, it must wake the forwarder. */
export interface Sink {
  hasRoom(): boolean;
  /** As for a `Consumer`. Default: false. */
  readonly keepsAll?: () => boolean;
  accept(item: unknown): void;
  end(): void;
}

/** Moves items from an outlet to a sink, for as long as the sink has room. */
export class Forwarder implements Outlet {
  readonly wake: () => void;
  private readonly upstream: Outlet;
  private done = false;

  constructor(
    run: PipelineRun,
    open: Open,
    private readonly sink: Sink,
  ) {
    this.wake = run.waker(() => this.step());
    this.upstream = open(run, { wake: this.wake, keepsAll: sink.keepsAll ?? (() => false) });
    this.wake();
  }

  /** After a fault, gives the results that were ready before it. */
  pull(): unknown {
    return this.upstream.pull();
  }

  close(reason: unknown): void {
    this.done = true;
    this.upstream.close(reason);
  }

  private step(): void {
    for (let moved = 0; !this.done && this.sink.hasRoom(); moved++) {
      if (moved === SLICE) return this.wake();
      const item = this.upstream.pull();
      if (item === WAIT) return;
      if (item !== END) this.sink.accept(item);
      else if (!this.done) {
        this.done = true;
        this.sink.end();
      }
    }
  }
}
