import type { Job } from 'bullmq';
import { describeError } from '../../core/index.js';
import { deserialize, isError } from '../../serialization/index.js';
import {
  isEnvelope,
  readJobData,
  resultOf,
  toBullPriority,
  type JobData,
  type JobOutcome,
} from '../jobs/format.js';
import { isGeneratedId } from '../jobs/names.js';
import { checkJsonSize, toErrorPayload, toPayload } from '../jobs/payload.js';
import { ReportWriter } from './report-writer.js';
import type { Settings } from './settings.js';

/** What a job asks of its handler. */
export interface JobRequest extends Pick<JobData, 'name' | 'timeoutMs' | 'longRunning' | 'trace'> {
  readonly input: unknown;
}

/** Translates between a stored job and its handler. The last two give what BullMQ is to store. */
export interface JobCodec {
  /** Throws if the job is malformed. */
  read(): JobRequest;
  /** Throws if the report cannot be stored. */
  report(progress: unknown): void;
  succeeded(output: unknown): unknown;
  failed(status: 'faulted' | 'canceled', thrown: unknown): unknown;
}

/** True for a job from BullMQ's own `Queue.add`. A damaged job from a `RemoteExecutor` is not one. */
export function isPlainJob({ id = '', data, opts }: Job): boolean {
  if (isEnvelope(data) || data === undefined) return false;
  return !isGeneratedId(id) && opts.priority !== toBullPriority();
}

/** The error that fails a job for good, with an outcome that callers can read. */
export function toFailure({ bullmq }: Settings, outcome: JobOutcome, reports = 0): Error {
  const text = JSON.stringify(resultOf(outcome, reports));
  // BullMQ would store the stack too, which holds the whole message again.
  return Object.assign(new bullmq.UnrecoverableError(text), { stack: '' });
}

/** For a job from a `RemoteExecutor`. */
export class EnvelopeCodec implements JobCodec {
  private readonly reports: ReportWriter;

  constructor(
    private readonly job: Job,
    private readonly settings: Settings,
    writeReports: (count: number, reports: readonly string[]) => Promise<unknown>,
  ) {
    this.reports = new ReportWriter(Number(job.progress) || 0, writeReports);
  }

  read(): JobRequest {
    const data = readJobData(this.job.data);
    return { ...data, input: deserialize(data.input) };
  }

  report(progress: unknown): void {
    this.reports.add(toPayload(progress, 'progress', this.settings.maxPayloadBytes));
  }

  succeeded(output: unknown): unknown {
    const value = toPayload(output, 'output', this.settings.maxPayloadBytes);
    this.reports.flush();
    return resultOf({ status: 'ranToCompletion', value }, this.reports.count);
  }

  failed(status: 'faulted' | 'canceled', thrown: unknown): unknown {
    const value = toErrorPayload(thrown, this.settings.maxPayloadBytes);
    this.reports.flush();
    return toFailure(this.settings, { status, value }, this.reports.count);
  }
}

/** For a job from plain BullMQ, which ends as it would on a plain worker, `attempts` included. */
export class PlainCodec implements JobCodec {
  constructor(
    private readonly job: Job,
    private readonly settings: Settings,
  ) {
    // Nobody waits for such a job, so its failure is kept for a person to find.
    job.opts.removeOnFail ??= false;
  }

  read(): JobRequest {
    return { input: this.job.data, trace: this.job.opts.telemetry?.metadata };
  }

  report(progress: unknown): void {
    checkJsonSize(progress, 'progress', this.settings.maxPayloadBytes);
    this.job.updateProgress(progress as object).catch(() => undefined);
  }

  succeeded(output: unknown): unknown {
    checkJsonSize(output, 'output', this.settings.maxPayloadBytes);
    return output;
  }

  failed(_: unknown, thrown: unknown): unknown {
    return isError(thrown) ? thrown : new Error(describeError(thrown));
  }
}
