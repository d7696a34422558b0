import { first } from 'rxjs';
import { Task, type TaskOptions } from '../../core/index.js';
import { type Endpoint, ManagedConnection, SHUTDOWN_GRACE_MS } from '../../redis/index.js';
import { newIdPrefix, toJobId, type QueueNames } from '../jobs/names.js';
import { Outbox } from './outbox.js';
import { RemoteJob, type JobOwner } from './remote-job.js';
import { RemoteQueue, type NewJob } from './remote-queue.js';
import { Tracker } from './tracker.js';

/** The working parts of a `RemoteExecutor`: its connection, and the jobs that it follows. */
export class Caller implements JobOwner {
  readonly queueName: string;
  private readonly commands: ManagedConnection;
  private readonly tracker: Tracker;
  private readonly outbox: Outbox;
  private readonly idPrefix: string = newIdPrefix();
  private lastId = 0;
  private emptied: (() => void) | undefined;

  constructor(bullmq: typeof import('bullmq'), endpoint: Endpoint, names: QueueNames) {
    this.queueName = names.given;
    this.commands = new ManagedConnection(endpoint, names.prefix, {
      isNeeded: () => this.tracker.isListening,
    });
    const queue = new RemoteQueue(bullmq, this.commands, names);
    this.tracker = new Tracker(queue, `${names.prefix}events`);
    this.outbox = new Outbox(queue, this.tracker);
  }

  createJob(id: string | undefined, options: TaskOptions): RemoteJob {
    const jobId = id === undefined ? this.idPrefix + ++this.lastId : toJobId(id);
    return new RemoteJob(this, jobId, id, options);
  }

  enqueue(job: RemoteJob, request: NewJob): void {
    if (job.stage === 'ended') return;
    this.tracker.add(job);
    this.outbox.add(job, request);
  }

  attach(job: RemoteJob): void {
    if (job.stage === 'ended') return;
    job.stage = 'sought';
    this.tracker.add(job);
    this.tracker.listen();
    this.lookOnceAdded(job);
  }

  cancelRequested(job: RemoteJob): void {
    // The outbox looks at a new job once Redis has it. Before that, it would seem to be missing.
    if (job.stage !== 'sent') this.lookOnceAdded(job);
  }

  settled(job: RemoteJob): void {
    this.outbox.delete(job);
    this.tracker.delete(job);
    if (this.tracker.roster.isEmpty) this.emptied?.();
  }

  async close(): Promise<void> {
    const { roster } = this.tracker;
    const reason = new Error('The RemoteExecutor was disposed.');
    this.commands.hurry();
    this.tracker.isClosing = true;
    // Nobody could ever ask for the result of a job that has no id.
    for (const job of roster.all) if (job.givenId === undefined) job.task.cancel(reason);
    await this.outbox.whenEmpty();
    for (const job of roster.all) if (job.cancel === undefined) job.endAsCanceled(reason);
    await this.tracker.whenCaughtUp();
    await this.whenEmpty({ timeoutMs: SHUTDOWN_GRACE_MS }).catch(() => undefined);
    for (const job of roster.all) job.endAsCanceled(reason);
    await this.whenEmpty({});
    this.commands.close();
  }

  // A job that this caller is still adding would seem to be missing.
  private lookOnceAdded(job: RemoteJob): void {
    const twins = job.isHeld ? [] : this.tracker.roster.of(job.jobId);
    const adding = twins.find(({ stage }) => stage === 'unsent' || stage === 'sent');
    if (adding === undefined) return this.tracker.lookAt(job);
    adding.task.status$
      .pipe(first((status) => status !== 'waitingForActivation'))
      .subscribe(() => this.tracker.lookAt(job));
  }

  private whenEmpty(options: TaskOptions): Task<void> {
    const empty = new Promise<void>((resolve) => (this.emptied = resolve));
    if (this.tracker.roster.isEmpty) this.emptied?.();
    return Task.from(empty, { name: 'canceled jobs to stop', ...options });
  }
}
