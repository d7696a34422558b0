import { InvalidTaskStateError, type Task } from '../../core/index.js';
import { withinTrace, type Executor } from '../../executors/index.js';
import { deserialize } from '../../serialization/index.js';
import { fromKeyPart } from '../../redis/index.js';
import { RemoteJobError } from '../errors.js';
import { readJobData, type Ending, type JobData } from '../jobs/format.js';
import { toErrorPayload, toPayload } from '../jobs/payload.js';
import type { ReportWriter } from './report-writer.js';
import type { Verdict } from './scripts.js';

/** One run of a job on this server, under one lock. */
export class Attempt {
  /** Set if the executor has been disposed, which is no fault of the job's. */
  executorFault: Error | undefined;
  private markChecked: (() => void) | undefined;
  private loss: 'lockLost' | 'missing' | undefined;
  private cancelReason: string | undefined;
  private task: Task<unknown> | undefined;
  private reportFault: Ending | undefined;

  constructor(
    readonly jobId: string,
    readonly token: string,
    private readonly reports: ReportWriter,
    private readonly maxPayloadBytes: number,
  ) {}

  nextVerdict(): Promise<void> {
    return new Promise((resolve) => (this.markChecked = resolve));
  }

  receive([state, reason]: Verdict): void {
    this.markChecked?.();
    if (state !== 'held') {
      this.loss ??= state;
      this.task?.cancel(new RemoteJobError(fromKeyPart(this.jobId), state));
    } else if (reason !== undefined && this.cancelReason === undefined) {
      this.cancelReason = reason;
      this.task?.cancel(readReason(reason));
    }
  }

  /** Gives `undefined` if the job is no longer this server's to end. */
  async run(executor: Executor, handler: string, stored: unknown): Promise<Ending | undefined> {
    if (this.loss === 'lockLost') return undefined;
    // Ending it clears away what BullMQ made when it picked up the id of a deleted job.
    if (this.loss === 'missing') return { status: 'missing', value: '' };
    if (this.cancelReason !== undefined) return { status: 'canceled', value: this.cancelReason };
    let data: JobData;
    let input: unknown;
    try {
      data = readJobData(stored);
      input = deserialize(data.input);
    } catch (error) {
      return { status: 'malformed', value: (error as Error).message };
    }
    const ending = await this.call(executor, handler, input, data);
    this.reports.flush();
    // What a handler returns after losing its job may be only part of the result.
    return this.loss === undefined ? (this.reportFault ?? ending) : undefined;
  }

  private async call(
    executor: Executor,
    handler: string,
    input: unknown,
    { name, timeoutMs, longRunning, trace }: JobData,
  ): Promise<Ending | undefined> {
    try {
      const options = { name, timeoutMs, longRunning };
      this.task = withinTrace(trace, () => executor.run(handler, input, options));
      if (this.task.isFaulted && this.task.error instanceof InvalidTaskStateError) {
        this.executorFault = this.task.error;
        return undefined;
      }
      this.task.progress$.subscribe((progress) => this.report(progress));
      const output = await this.task;
      return {
        status: 'ranToCompletion',
        value: toPayload(output, 'output', this.maxPayloadBytes),
      };
    } catch (error) {
      if (this.task?.isCanceled) return this.endingBy('canceled', (error as Error).cause);
      return this.endingBy('faulted', error);
    }
  }

  private report(progress: unknown): void {
    if (this.reportFault !== undefined) return;
    try {
      this.reports.add(toPayload(progress, 'progress', this.maxPayloadBytes));
    } catch (error) {
      this.reportFault = this.endingBy('faulted', error);
      this.task?.cancel(error);
    }
  }

  private endingBy(status: 'faulted' | 'canceled', thrown: unknown): Ending {
    return { status, value: toErrorPayload(thrown, this.maxPayloadBytes) };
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
