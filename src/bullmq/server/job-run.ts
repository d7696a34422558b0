import { describeError, isInstance, quote, TaskSchedulerError } from '../../core/index.js';
import { fromKeyPart } from '../../redis/index.js';
import { deserialize, isError } from '../../serialization/index.js';
import { RemoteJobError } from '../errors.js';
import { HandlerCall } from './handler-call.js';
import { toFailure, type JobCodec, type JobRequest } from './job-codec.js';
import type { LockStatus } from './scripts.js';
import type { Settings } from './settings.js';
import { tellsOfStopSignal } from './stop-signals.js';

/** How a run ended, and so what becomes of its job. */
export type RunEnd =
  | { readonly kind: 'completed'; readonly value: unknown }
  | { readonly kind: 'failed'; readonly error: unknown }
  /** The job is no longer this server's to end. */
  | { readonly kind: 'lost' }
  /** The scheduler did not start the handler. */
  | { readonly kind: 'notStarted'; readonly error: unknown }
  /** The executor or the scheduler has been disposed, so this server can run nothing. */
  | { readonly kind: 'broken'; readonly error: unknown }
  /** The handler ended without a result. It is not yet known whether that is the job's own fault. */
  | HandlerFailure;

export interface HandlerFailure {
  readonly kind: 'threw';
  readonly status: 'faulted' | 'canceled';
  readonly thrown: unknown;
}

/** One run of a job on this server, under one lock. */
export class JobRun {
  private markChecked: (() => void) | undefined;
  private loss: 'lockLost' | 'missing' | undefined;
  private cancelReason: string | undefined;
  private call: HandlerCall | undefined;
  private reportFault: RunEnd | undefined;
  private isWithdrawn = false;

  constructor(
    readonly jobId: string,
    readonly token: string,
    private readonly handler: string,
    private readonly codec: JobCodec,
    private readonly settings: Settings,
  ) {}

  whenChecked(): Promise<void> {
    return new Promise((resolve) => (this.markChecked = resolve));
  }

  receive([state, reason]: LockStatus): void {
    this.markChecked?.();
    if (state !== 'held') {
      this.loss ??= state;
      this.call?.cancel(new RemoteJobError(fromKeyPart(this.jobId), state));
    } else if (reason !== undefined && this.cancelReason === undefined) {
      this.cancelReason = reason;
      this.call?.cancel(readReason(reason));
    }
  }

  /** Gives the job up if it still waits for the scheduler, which could take longer than a drain. */
  withdraw(): void {
    this.isWithdrawn = this.settings.scheduler !== undefined;
    if (this.call?.hasStarted === false) this.call.cancel(undefined);
  }

  async run(): Promise<RunEnd> {
    const { loss, cancelReason } = this;
    if (loss === 'lockLost') return { kind: 'lost' };
    // Ending it clears away what BullMQ made when it picked up the id of a deleted job.
    if (loss === 'missing') return this.endWith('missing', '');
    if (cancelReason !== undefined) return this.endWith('canceled', cancelReason);
    if (this.isWithdrawn) return { kind: 'notStarted', error: undefined };
    let request: JobRequest;
    try {
      request = this.codec.read();
    } catch (error) {
      return this.endWith('malformed', (error as Error).message);
    }
    let end: RunEnd;
    try {
      this.call = new HandlerCall(this.settings, this.handler, request);
      this.call.task.progress$.subscribe((progress) => this.report(progress));
      const output = await this.call.task;
      end = { kind: 'completed', value: this.loss ?? this.codec.succeeded(output) };
    } catch (thrown) {
      end = this.classify(thrown);
    }
    // What a handler returns after losing its job may be only part of the result.
    return this.loss === undefined ? (this.reportFault ?? end) : { kind: 'lost' };
  }

  /** True if something other than the job stopped its handler: a shutdown, or a lost lease. */
  wasInterrupted({ status, thrown }: HandlerFailure, isDraining: boolean): boolean {
    if (this.cancelReason !== undefined) return false;
    if (status === 'canceled') return isDraining;
    if (!isError(thrown)) return false;
    if (thrown.name === 'WorkerExitError') return isDraining || tellsOfStopSignal(thrown);
    if (isInstance(thrown, TaskSchedulerError)) return this.call?.wasAborted === true;
    return isDraining && tellsOfStopSignal(thrown);
  }

  lacksHandler({ thrown }: HandlerFailure): boolean {
    const text = `There is no handler named ${quote(this.handler)}`;
    return isError(thrown) && String(thrown.message).startsWith(text);
  }

  private classify(thrown: unknown): RunEnd {
    const { call } = this;
    if (call?.executorFault) return { kind: 'broken', error: call.executorFault };
    const isCanceled = call?.task.isCanceled === true;
    if (call?.hasStarted === false && this.cancelReason === undefined) {
      if (isCanceled) return { kind: 'notStarted', error: undefined };
      const isDisposed = describeError(thrown).includes('has been disposed');
      return { kind: isDisposed ? 'broken' : 'notStarted', error: thrown };
    }
    if (isCanceled) return { kind: 'threw', status: 'canceled', thrown: (thrown as Error).cause };
    return { kind: 'threw', status: 'faulted', thrown };
  }

  private report(progress: unknown): void {
    if (this.reportFault !== undefined) return;
    try {
      this.codec.report(progress);
    } catch (error) {
      this.reportFault = { kind: 'failed', error: this.codec.failed('faulted', error) };
      this.call?.cancel(error);
    }
  }

  private endWith(status: 'missing' | 'canceled' | 'malformed', value: string): RunEnd {
    return { kind: 'failed', error: toFailure(this.settings, { status, value }) };
  }
}

// A cancel counts even if its reason cannot be read.
function readReason(text: string): unknown {
  try {
    return deserialize(text);
  } catch (error) {
    return error;
  }
}
