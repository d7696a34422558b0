import {
  AggregateTaskError,
  cancelWithReason,
  clock,
  createCall,
  errorOf,
  quote,
  resultOf,
  startCell,
  Status,
  taskOf,
  TaskScheduler,
  whenSettled,
  type Cell,
  type TaskCanceledError,
  type TaskContext,
  type TaskFunction,
  type TaskOptions,
  type WaitDescription,
} from '../../core/index.js';
import { Ring } from '../../coordination/index.js';
import { decideRetry, LimitedScheduler } from '../../schedulers/index.js';
import type { Counts } from '../engine/progress.js';
import type { Run } from '../engine/run.js';
import type { StageSpec } from '../options.js';
import type { Job, JobOwner } from './job.js';
import { RateGate } from './rate-gate.js';

/** The stage's side of its attempts. */
export interface AttemptHost {
  readonly counts: Counts;
  readonly wake: () => void;
  /** Whether a job keeps its slot during a back-off, with one of the scheduler's left for it. */
  readonly keepsSlots: boolean;
  call(job: Job, context: TaskContext): unknown;
  canRetry(job: Job): boolean;
  succeeded(job: Job, result: unknown): void;
  failed(job: Job, error: unknown): void;
}

/** Runs a stage's jobs as tasks, within its concurrency and rates, and retries them. */
export class Attempts implements JobOwner {
  /** Jobs that need only a slot and the rate. */
  readonly ready = new Ring<Job>();
  private slotsTaken = 0;
  /** Slots that failed jobs keep until their `onError` has ended. */
  handling = 0;
  private closed = false;
  private readonly gate: RateGate | undefined;
  private readonly options: TaskOptions;
  private readonly body: TaskFunction<Job, unknown> = (job, context) => this.begin(job, context);

  constructor(
    private readonly run: Run,
    private readonly spec: StageSpec,
    private readonly host: AttemptHost,
  ) {
    const { name, scheduler, timeoutMs, rate } = spec;
    this.options = Object.freeze({ name, scheduler, timeoutMs });
    this.gate = rate && new RateGate([rate].flat(), host.wake);
  }

  get hasFreeSlot(): boolean {
    const { slotsTaken, spec } = this;
    if (slotsTaken + this.handling >= spec.concurrency) return false;
    if (spec.scheduler === undefined || !this.host.keepsSlots) return true;
    return slotsTaken + this.handling < TaskScheduler.from(spec.scheduler).maximumConcurrency;
  }

  /** Starts the first ready job in a free slot, unless a rate holds it back. */
  tryStartNext(): boolean {
    if (this.gate?.tryReserve() === false) return false;
    const job = this.ready.shift();
    const options = job.key === undefined ? this.options : { ...this.options, key: job.key };
    const cell = (job.cell = createCall(this.body, job, options));
    job.began = false;
    this.slotsTaken++;
    this.run.hold();
    whenSettled(cell, job);
    startCell(cell, false);
    return true;
  }

  attemptSettled(job: Job, cell: Cell): void {
    const { counts } = this.host;
    job.cell = undefined;
    this.slotsTaken--;
    if (job.began) counts.running--;
    else {
      if (!this.closed) counts.waiting--;
      this.gate?.refund();
    }
    if (cell.status === Status.RanToCompletion) this.host.succeeded(job, resultOf(cell));
    else if (cell.status === Status.Faulted) this.run.inContext(() => this.faulted(job, cell));
    else if (!this.closed) this.run.inContext(() => this.canceled(job, cell));
    this.run.progress.changed();
    this.run.release();
  }

  close(jobs: readonly Job[], reason: unknown): void {
    this.closed = true;
    this.host.counts.waiting = 0;
    this.gate?.close();
    for (const job of jobs) {
      job.backoff?.cancel();
      if (job.cell !== undefined) cancelWithReason(job.cell, reason);
    }
  }

  describe(jobs: readonly Job[]): WaitDescription | undefined {
    const tasks = jobs.flatMap(({ cell }) => (cell === undefined ? [] : [taskOf(cell)]));
    const causes = [
      tasks.length > 0 && `${tasks.length} ${tasks.length === 1 ? 'item' : 'items'}`,
      !this.closed && this.ready.size > 0 && this.gate?.describe(),
      !this.closed && jobs.some(({ backoff }) => backoff !== undefined) && 'a back-off',
      this.handling > 0 && 'its onError function',
    ].filter(Boolean);
    if (causes.length === 0) return undefined;
    return { text: `${causes.join(' and ')} in stage ${quote(this.spec.name)}`, tasks };
  }

  private begin(job: Job, context: TaskContext): unknown {
    job.began = true;
    this.host.counts.waiting--;
    this.host.counts.running++;
    this.run.progress.changed();
    try {
      return this.host.call(job, context);
    } finally {
      // Counted after the call, so that no clock reading in the body can show the rate broken.
      this.gate?.spend();
    }
  }

  // The body let a cancel escape, or its scheduler was cleared. The item must not just vanish.
  private canceled(job: Job, cell: Cell): void {
    const error = errorOf(cell) as TaskCanceledError;
    if ((this.spec.onError ?? 'stop') !== 'stop') return this.host.failed(job, error);
    this.run.task.cancel(error.cause);
    this.run.stop(error.cause);
  }

  private faulted(job: Job, cell: Cell): void {
    const error = errorOf(cell);
    let delayMs: number | undefined;
    try {
      delayMs = this.retryDelayMs(job, error);
    } catch (policyError) {
      const both = policyError === error ? error : new AggregateTaskError([error, policyError]);
      return this.host.failed(job, both);
    }
    if (delayMs === undefined || this.closed) this.host.failed(job, error);
    else this.backOff(job, delayMs);
  }

  private retryDelayMs(job: Job, error: unknown): number | undefined {
    const { retry, scheduler } = this.spec;
    if (retry === undefined || !job.began) return undefined;
    const { delayMs, pauseMs } = decideRetry(retry, ++job.failures, error, Math.random());
    if (pauseMs > 0) {
      this.gate?.pauseFor(pauseMs);
      if (scheduler instanceof LimitedScheduler) scheduler.pauseFor(pauseMs);
    }
    return this.host.canRetry(job) ? delayMs : undefined;
  }

  private backOff(job: Job, delayMs: number): void {
    const keptSlots = Number(this.host.keepsSlots);
    const resume = (): void => {
      job.backoff = undefined;
      this.slotsTaken -= keptSlots;
      this.ready.push(job);
      this.host.wake();
    };
    this.host.counts.retried++;
    this.host.counts.waiting++;
    this.slotsTaken += keptSlots;
    if (delayMs === 0) return resume();
    job.backoff = clock.startTimer(delayMs, resume, undefined);
    this.host.wake();
  }
}
