import { LinkedList } from '../../coordination/index.js';
import { hasMethod, type TaskContext } from '../../core/index.js';
import { END, SLICE, WAIT, type Open, type Outlet } from '../engine/outlet.js';
import type { Counts } from '../engine/progress.js';
import type { Run } from '../engine/run.js';
import type { StageSpec } from '../options.js';
import { Attempts, type AttemptHost } from './attempts.js';
import { Job, SKIP } from './job.js';
import { KeyLines } from './key-lines.js';

/** What a stage is made from. */
export interface StageParts {
  readonly run: Run;
  readonly spec: StageSpec;
  readonly upstream: Open;
  readonly wakeReader: () => void;
}

/**
 * Takes items in while it has room, and sees each through its key, its attempts and `onError`.
 * A subclass says what becomes of the results.
 */
export abstract class Stage implements Outlet, AttemptHost {
  readonly counts: Counts;
  readonly wake: () => void;
  protected readonly run: Run;
  protected readonly spec: StageSpec;
  protected readonly wakeReader: () => void;
  /** The jobs that are unfinished, or wait for their turn to leave. */
  protected readonly jobs = new LinkedList<Job>();
  protected closed = false;
  private inputEnded = false;
  /** Items taken from upstream whose output has not all been taken from here. */
  private held = 0;
  private readonly upstream: Outlet;
  private readonly attempts: Attempts;
  private readonly keys: KeyLines | undefined;

  constructor({ run, spec, upstream, wakeReader }: StageParts) {
    this.run = run;
    this.spec = spec;
    this.wakeReader = wakeReader;
    this.wake = run.waker(() => this.step());
    this.upstream = upstream(run, this.wake);
    this.counts = run.progress.add(spec.name);
    this.attempts = new Attempts(run, spec, this);
    this.keys = spec.key && new KeyLines();
    run.explainWith(() => this.attempts.describe(this.jobs.toArray()));
    this.wake();
  }

  get keepsSlots(): boolean {
    return false;
  }

  abstract pull(): unknown;

  /** Takes a finished job out of `jobs`, now or in its turn, and calls `vacate` once it has left. */
  protected abstract deliver(job: Job, result: unknown): void;

  protected admitted?(job: Job): void;

  close(reason: unknown): void {
    if (this.closed) return;
    this.closed = true;
    this.attempts.close(this.jobs.toArray(), reason);
    this.upstream.close(reason);
  }

  call(job: Job, context: TaskContext): unknown {
    const { body } = this.spec;
    return body(job.item, context);
  }

  canRetry(_job: Job): boolean {
    return true;
  }

  succeeded(job: Job, result: unknown): void {
    this.counts.completed++;
    this.finish(job, result);
  }

  failed(job: Job, error: unknown): void {
    const { onError = 'stop' } = this.spec;
    this.counts.failed++;
    if (typeof onError === 'function') return this.handle(job, error, onError);
    if (onError === 'stop') return this.stopFor(job, error);
    this.run.record(error, [{ item: job.item, error }]);
    this.finish(job, SKIP);
  }

  /** The next item to work on, `WAIT` or `END`. */
  protected nextItem(): unknown {
    return this.upstream.pull();
  }

  /** What `pull` answers when there is no result to give. */
  protected nothing(): typeof END | typeof WAIT {
    return this.closed || (this.inputEnded && this.held === 0) ? END : WAIT;
  }

  protected vacate(): void {
    this.held--;
    this.wake();
  }

  private step(): void {
    const { attempts } = this;
    for (let moves = 0; !this.closed && attempts.hasFreeSlot; moves++) {
      if (moves === SLICE) return this.wake();
      if (!(attempts.ready.size > 0 ? attempts.tryStartNext() : this.tryAdmit())) break;
    }
    if (this.inputEnded && this.held === 0) this.wakeReader();
  }

  private tryAdmit(): boolean {
    if (this.inputEnded || this.held >= this.spec.concurrency + this.spec.capacity) return false;
    const item = this.nextItem();
    this.inputEnded = item === END;
    if (item === WAIT || item === END || this.closed) return false;
    const job = new Job(this.attempts, item);
    this.held++;
    this.counts.waiting++;
    this.jobs.push(job);
    this.admitted?.(job);
    if (this.keys === undefined || this.claimKey(job, this.keys)) this.attempts.ready.push(job);
    return true;
  }

  private claimKey(job: Job, keys: KeyLines): boolean {
    this.run.progress.changed();
    try {
      job.key = this.spec.key?.call(undefined, job.item);
    } catch (error) {
      if (!this.closed) this.counts.waiting--;
      this.failed(job, error);
      return false;
    }
    return keys.claim(job);
  }

  private handle(
    job: Job,
    error: unknown,
    onError: (error: unknown, item: unknown) => unknown,
  ): void {
    let answer: unknown;
    try {
      answer = onError(error, job.item);
    } catch (thrown) {
      return this.stopFor(job, thrown);
    }
    if (!hasMethod(answer, 'then')) return this.finish(job, SKIP);
    // Later items could otherwise fill every slot, and wait there for the next item of this key.
    this.attempts.handling++;
    this.run.hold();
    const handled = (step: () => void): void => {
      this.attempts.handling--;
      step();
      this.run.release();
    };
    Promise.resolve(answer).then(
      () => handled(() => this.finish(job, SKIP)),
      (thrown: unknown) => handled(() => this.stopFor(job, thrown)),
    );
  }

  private stopFor({ item }: Job, error: unknown): void {
    this.run.record(error, [{ item, error }]);
    this.run.stopFor(error);
  }

  private finish(job: Job, result: unknown): void {
    if (this.closed) return;
    const next = this.keys?.pass(job);
    if (next !== undefined) this.attempts.ready.push(next);
    this.deliver(job, result);
    this.wake();
  }
}
