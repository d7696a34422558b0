import { post } from '../../core/index.js';
import { END, type Outlet } from '../engine/outlet.js';
import type { PipelineRun } from '../engine/run.js';

/** Reads an iterable, one item for each pull. */
export class SyncSource implements Outlet {
  private iterator: Iterator<unknown> | undefined = undefined;
  private done = false;

  constructor(
    private readonly run: PipelineRun,
    iterable: Iterable<unknown>,
  ) {
    try {
      this.iterator = iterable[Symbol.iterator]();
    } catch (error) {
      this.fail(error);
    }
  }

  pull(): unknown {
    if (this.done) return END;
    try {
      const step = (this.iterator as Iterator<unknown>).next();
      if (!step.done) return step.value;
      this.done = true;
    } catch (error) {
      this.fail(error);
    }
    return END;
  }

  close(): void {
    if (this.done) return;
    this.done = true;
    this.run.hold();
    // A generator may have caused this close itself, and cannot be returned while it is running.
    post(() => this.run.inContext(() => this.closeIterator()), undefined);
  }

  private closeIterator(): void {
    try {
      this.iterator?.return?.();
    } catch (error) {
      this.run.record(error);
    }
    this.run.release();
  }

  private fail(error: unknown): void {
    this.done = true;
    this.run.failSource(error);
  }
}
