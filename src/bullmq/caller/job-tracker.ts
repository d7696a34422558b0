import { clock, type Timer } from '../../core/index.js';
import { RedisUnreachableError } from '../../redis/index.js';
import { RemoteJobError } from '../errors.js';
import { readResult } from '../jobs/format.js';
import { EventFeed, type EventListener } from './event-feed.js';
import { JobPoller } from './job-poller.js';
import type { RemoteJob } from './remote-job.js';
import type { RemoteQueue } from './remote-queue.js';
import { PendingJobs } from './pending-jobs.js';

const POLL_MS = 500;
const JOBS_IN_A_QUIET_POLL = 500;
// While events flow, polling would mostly find what they are about to say.
const JOBS_IN_A_BUSY_POLL = 50;

/**
 * Follows jobs until their tasks settle. Events make it quick, and polling makes it certain: the
 * stream of events is trimmed in a burst, and a deleted job leaves no event at all.
 */
export class JobTracker implements EventListener {
  readonly pending = new PendingJobs();
  isClosing = false;
  private readonly feed: EventFeed;
  private readonly poller: JobPoller;
  private hasHeard = false;
  private timer: Timer | undefined;

  constructor(queue: RemoteQueue, eventsKey: string) {
    this.feed = new EventFeed(eventsKey, queue.connection, this);
    this.poller = new JobPoller(queue, (jobs, error) => this.giveUp(jobs, error));
  }

  get isListening(): boolean {
    return !this.pending.isEmpty;
  }

  add(job: RemoteJob): void {
    this.pending.add(job);
    this.timer ??= this.nextPoll();
  }

  delete(job: RemoteJob): void {
    this.pending.delete(job);
    if (!this.pending.isEmpty) return;
    this.timer?.cancel();
    this.timer = undefined;
  }

  /** To be called before a job is added or first polled. */
  listen(): void {
    this.feed.start();
  }

  pollSoon(job: RemoteJob): void {
    this.poller.add(job);
  }

  /** Resolves once Redis has answered every poll, and so has every cancel requested until now. */
  whenCaughtUp(): Promise<void> {
    return this.poller.whenIdle();
  }

  /** Redis may have taken some jobs of a batch that failed. Those go on, and the rest fault. */
  async recover(jobs: readonly RemoteJob[], error: Error): Promise<void> {
    if (error instanceof RedisUnreachableError) this.giveUp(jobs, error);
    else await this.poller.pollNow(jobs, error.message);
  }

  giveUp(jobs: readonly RemoteJob[], error: Error): void {
    const isUnreachable = error instanceof RedisUnreachableError;
    for (const job of isUnreachable ? this.pending.all : jobs) {
      if (this.isClosing && job.cancel !== undefined) job.endAsCanceled(undefined);
      else job.fail(isUnreachable ? error : new RemoteJobError(job.id, 'refused', error.message));
    }
  }

  heard(event: string, jobId: string, text: string): void {
    for (const job of this.pending.of(jobId)) {
      this.hasHeard = true;
      // The outbox polls a job with the user's id once it has been added.
      if (job.stage === 'unsent' || (job.stage === 'sent' && job.givenId !== undefined)) continue;
      // With the user's id, the event could be of an earlier job that has since been deleted.
      if (job.givenId !== undefined) this.pollSoon(job);
      else if (event === 'active') job.markStarted();
      else if (event === 'completed' || event === 'failed') this.finish(job, event, text);
      else this.pollSoon(job);
    }
  }

  missed(): void {
    for (const job of this.pending.all) if (job.isHeld) this.pollSoon(job);
  }

  private finish(job: RemoteJob, state: 'completed' | 'failed', text: string): void {
    const result = readResult(state, text);
    if (result.reports > job.reportsRead) this.pollSoon(job);
    else job.receiveOutcome(result);
  }

  private nextPoll(): Timer {
    return clock.startTimer(POLL_MS, () => this.poll(), undefined);
  }

  private poll(): void {
    this.timer = this.nextPoll();
    this.listen();
    const count = this.hasHeard ? JOBS_IN_A_BUSY_POLL : JOBS_IN_A_QUIET_POLL;
    this.hasHeard = false;
    for (const job of this.pending.nextFew(count)) if (job.isHeld) this.pollSoon(job);
  }
}
