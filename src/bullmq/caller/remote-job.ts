import {
  quote,
  TaskCanceledError,
  TaskDriver,
  type Task,
  type TaskOptions,
  type Wait,
  type WaitDescription,
} from '../../core/index.js';
import { deserialize } from '../../serialization/index.js';
import { RemoteJobError } from '../errors.js';
import type { JobOutcome } from '../jobs/format.js';

/** Until Redis says that it holds the job, a new one is `unsent` or `sent`, an attached one `attaching`. */
export type Stage = 'unsent' | 'sent' | 'attaching' | 'held' | 'started' | 'ended';

export interface JobOwner {
  readonly queueName: string;
  cancelRequested(job: RemoteJob): void;
  settled(job: RemoteJob): void;
}

const WAITING_FOR: Readonly<Record<Stage, string>> = {
  unsent: 'Redis to take',
  sent: 'Redis to answer for',
  attaching: 'Redis to find',
  held: 'a server to pick up',
  started: 'a server to finish',
  ended: 'the result of',
};

/** A caller's task for one job, moved by what Redis says of that job. */
export class RemoteJob implements Wait {
  stage: Stage = 'unsent';
  reportsRead = 0;
  cancel: { readonly reason: unknown } | undefined = undefined;
  private readonly driver: TaskDriver<unknown>;

  constructor(
    private readonly owner: JobOwner,
    readonly jobId: string,
    /** The user's own id. A job that has one may be shared with other processes. */
    readonly givenId: string | undefined,
    options: TaskOptions,
  ) {
    this.driver = TaskDriver.forWork(options);
    if (this.driver.isCancelRequested) this.endAsCanceled(undefined);
    else this.driver.waitFor(this);
  }

  get task(): Task<unknown> {
    return this.driver.task;
  }

  get id(): string {
    return this.givenId ?? this.jobId;
  }

  get isHeld(): boolean {
    return this.stage === 'held' || this.stage === 'started';
  }

  markHeld(): void {
    if (this.stage !== 'sent' && this.stage !== 'attaching') return;
    this.stage = 'held';
    this.driver.markQueued();
  }

  markStarted(): void {
    this.markHeld();
    if (this.stage !== 'held') return;
    this.stage = 'started';
    this.driver.runElsewhere();
  }

  /** `reports` are the latest of the `count` that there have been. */
  receiveReports(count: number, reports: readonly string[]): void {
    this.reportsRead = count;
    for (const text of reports) {
      let progress: unknown;
      try {
        progress = deserialize(text);
      } catch {
        // Other tools can write to a job's log as well.
        continue;
      }
      this.driver.report(progress);
    }
  }

  receiveOutcome({ status, value }: JobOutcome): void {
    if (status === 'missing' || status === 'malformed' || status === 'abandoned') {
      return this.fail(new RemoteJobError(this.id, status, value || undefined));
    }
    let copy: unknown;
    try {
      copy = deserialize(value);
    } catch (error) {
      return this.fail(new RemoteJobError(this.id, 'malformed', (error as Error).message));
    }
    if (status === 'canceled') return this.endAsCanceled(copy);
    this.markStarted();
    if (status === 'faulted') this.fail(copy);
    else if (this.end() === 'started') this.driver.returned(copy);
  }

  fail(error: unknown): void {
    if (this.end() === 'started') this.driver.threw(error);
    else this.driver.tryFail(error);
  }

  /** A reason given on this side goes before `reason`. */
  endAsCanceled(reason: unknown): void {
    if (this.end() !== 'started') return void this.driver.tryCancel(reason);
    const cause = this.cancel === undefined ? reason : this.cancel.reason;
    this.driver.threw(new TaskCanceledError(`Job ${quote(this.id)} was canceled.`, { cause }));
  }

  cancelRequested(reason: unknown): void {
    this.cancel = { reason };
    if (this.stage === 'unsent') this.endAsCanceled(reason);
    else if (this.stage !== 'ended') this.owner.cancelRequested(this);
  }

  detach(): void {
    this.owner.settled(this);
  }

  describe(): WaitDescription {
    const where = this.cancel === undefined ? WAITING_FOR[this.stage] : 'a cancel to stop';
    return { text: `${where} job ${quote(this.id)} of queue ${quote(this.owner.queueName)}` };
  }

  /** Returns the stage that it was at. */
  private end(): Stage {
    const { stage } = this;
    this.stage = 'ended';
    return stage;
  }
}
