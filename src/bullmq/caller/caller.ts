import { first } from 'rxjs';
import {
  cancelTask,
  TaskDriver,
  WaitQueue,
  type Task,
  type TaskOptions,
} from '../../core/index.js';
import { type Endpoint, ManagedConnection, SHUTDOWN_GRACE_MS } from '../../redis/index.js';
import { eventsKeyOf, type Bullmq } from '../internals.js';
import { newIdPrefix, toJobId, type QueueNames } from '../jobs/names.js';
import { Outbox } from './outbox.js';
import { RemoteJob, type JobOwner } from './remote-job.js';
import { RemoteQueue, type NewJob } from './remote-queue.js';
import { JobTracker } from './job-tracker.js';

/** The working parts of a `RemoteExecutor`: its connection, and the jobs that it follows. */
export class Caller implements JobOwner {
  readonly queueName: string;
  private readonly connection: ManagedConnection;
  private readonly tracker: JobTracker;
  private readonly outbox: Outbox;
  private readonly idPrefix: string = newIdPrefix();
  private lastId = 0;
  private readonly emptyWaits = new WaitQueue<void>({
    describe: () => ({ text: 'canceled jobs to stop' }),
    tryServe: ({ driver }) => this.tracker.pending.isEmpty && driver.trySucceed(),
  });

  constructor(bullmq: Bullmq, endpoint: Endpoint, names: QueueNames) {
    this.queueName = names.given;
    this.connection = new ManagedConnection(endpoint, names.prefix, {
      isNeeded: () => this.tracker.isListening,
    });
    const queue = new RemoteQueue(bullmq, this.connection, names);
    this.tracker = new JobTracker(queue, eventsKeyOf(names.prefix));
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
    job.stage = 'attaching';
    this.tracker.add(job);
    this.tracker.listen();
    this.pollOnceAdded(job);
  }

  cancelRequested(job: RemoteJob): void {
    // The outbox polls a new job once Redis has it. Before that, it would seem to be missing.
    if (job.stage !== 'sent') this.pollOnceAdded(job);
  }

  settled(job: RemoteJob): void {
    this.outbox.delete(job);
    this.tracker.delete(job);
    this.emptyWaits.serve();
  }

  async close(): Promise<void> {
    const { pending } = this.tracker;
    const reason = new Error('The RemoteExecutor was disposed.');
    this.connection.hurry();
    this.tracker.isClosing = true;
    // Nobody could ever ask for the result of a job that has no id.
    for (const job of pending.all) if (job.givenId === undefined) cancelTask(job.task, reason);
    await this.outbox.whenEmpty();
    for (const job of pending.all) if (job.cancel === undefined) job.endAsCanceled(reason);
    await this.tracker.whenCaughtUp();
    await this.whenEmpty({ timeoutMs: SHUTDOWN_GRACE_MS }).catch(() => undefined);
    for (const job of pending.all) job.endAsCanceled(reason);
    await this.whenEmpty({});
    this.connection.close();
  }

  private whenEmpty(options: TaskOptions): Task<void> {
    const driver = TaskDriver.forWait<void>(options);
    this.emptyWaits.add(driver, undefined);
    this.emptyWaits.serve();
    return driver.task;
  }

  // A job that this caller is still adding would seem to be missing.
  private pollOnceAdded(job: RemoteJob): void {
    const sameId = job.isHeld ? [] : this.tracker.pending.of(job.jobId);
    const adding = sameId.find(({ stage }) => stage === 'unsent' || stage === 'sent');
    if (adding === undefined) return this.tracker.pollSoon(job);
    adding.task.status$
      .pipe(first((status) => status !== 'waitingForActivation'))
      .subscribe(() => this.tracker.pollSoon(job));
  }
}
