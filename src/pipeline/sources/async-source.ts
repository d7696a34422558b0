import {
  CancelRequest,
  classifyError,
  clock,
  post,
  reportUnobserved,
  type Timer,
  type WaitDescription,
} from '../../core/index.js';
import { END, WAIT, type Outlet } from '../engine/outlet.js';
import type { PipelineRun } from '../engine/run.js';
import type { Reader } from './reader.js';

// A generator cannot be interrupted in an `await`, so a stop waits only this long for a pending read.
const STUCK_READ_MS = 100;

/** Reads an async source. It has one read pending at most, and starts that only when pulled. */
export class AsyncSource implements Outlet {
  private next: unknown = WAIT;
  private state: 'idle' | 'reading' | 'ended' = 'idle';
  private closing: { readonly reason: unknown } | undefined = undefined;
  private holding = false;
  private stuckTimer: Timer | undefined = undefined;

  constructor(
    private readonly run: PipelineRun,
    private readonly wake: () => void,
    private readonly reader: Reader,
    private readonly waitsForever: boolean,
  ) {
    run.explainWith(() => this.describe());
    try {
      reader.open();
    } catch (error) {
      this.failed(error);
    }
  }

  pull(): unknown {
    const { next } = this;
    this.next = WAIT;
    if (this.closing !== undefined) return END;
    if (next !== WAIT) return next;
    if (this.state === 'ended') return END;
    if (this.state !== 'reading') void this.read();
    return WAIT;
  }

  close(reason: unknown): void {
    if (this.closing !== undefined) return;
    this.closing = { reason };
    if (this.state === 'ended') return;
    this.holding = true;
    this.run.hold();
    post(() => this.run.inContext(() => void this.closeReader(reason)), undefined);
  }

  private async read(): Promise<void> {
    this.state = 'reading';
    try {
      const step = await this.reader.read();
      this.state = step.done ? 'ended' : 'idle';
      if (!step.done) this.next = step.value;
    } catch (error) {
      this.failed(error);
    }
    // The source is not stuck, so what it does now is clean-up, which is waited for.
    this.stuckTimer?.cancel();
    this.wake();
  }

  private async closeReader(reason: unknown): Promise<void> {
    if (this.state === 'reading' && !this.waitsForever) {
      this.stuckTimer = clock.startTimer(STUCK_READ_MS, () => this.release(), undefined);
    }
    try {
      if (this.state !== 'ended') await this.reader.close(reason);
    } catch (error) {
      this.failed(error);
    }
    this.release();
  }

  private release(): void {
    this.stuckTimer?.cancel();
    if (!this.holding) return;
    this.holding = false;
    this.run.release();
  }

  private failed(error: unknown): void {
    this.state = 'ended';
    if (this.closing === undefined) return this.run.failSource(error);
    const outcome = classifyError(error, new CancelRequest(this.closing.reason));
    if (outcome instanceof CancelRequest) return;
    for (const real of outcome.errors) {
      if (this.holding) this.run.record(real);
      else reportUnobserved(this.run.task, real);
    }
  }

  private describe(): WaitDescription | undefined {
    if (this.holding) return { text: 'its source to close' };
    const isReading = this.state === 'reading' && this.closing === undefined;
    return isReading ? { text: 'the next item from its source' } : undefined;
  }
}
