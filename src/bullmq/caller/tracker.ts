import { clock, type Timer } from '../../core/index.js';
import { RedisUnreachableError } from '../../redis/index.js';
import { RemoteJobError } from '../errors.js';
import { readResult } from '../jobs/format.js';
import { EventFeed, type EventListener } from './event-feed.js';
import { Lookout } from './lookout.js';
import type { RemoteJob } from './remote-job.js';
import type { RemoteQueue } from './remote-queue.js';
import { Roster } from './roster.js';

const POLL_MS = 500;
const JOBS_IN_A_QUIET_POLL = 500;
// While events flow, polling would mostly find what they are about to say.
const JOBS_IN_A_BUSY_POLL = 50;

/**
 * Follows jobs until their tasks settle. Events make it quick, and polling makes it certain: the
 * stream of events is trimmed in a burst, and a deleted job leaves no event at all.
 */
export class Tracker implements EventListener {
  readonly roster = new Roster();
  isClosing = false;
  private readonly feed: EventFeed;
  private readonly lookout: Lookout;
  private hasHeard = false;
  private timer: Timer | undefined;

  constructor(queue: RemoteQueue, eventsKey: string) {
    this.feed = new EventFeed(eventsKey, queue.connection, this);
    this.lookout = new Lookout(queue, (jobs, error) => this.giveUp(jobs, error));
  }

  get isListening(): boolean {
    return !this.roster.isEmpty;
  }

  add(job: RemoteJob): void {
    this.roster.add(job);
    this.timer ??= this.nextPoll();
  }

  delete(job: RemoteJob): void {
    this.roster.delete(job);
    if (!this.roster.isEmpty) return;
    this.timer?.cancel();
    this.timer = undefined;
  }

  /** To be called before a job is added or first looked at. */
  listen(): void {
    this.feed.start();
  }

  lookAt(job: RemoteJob): void {
    this.lookout.add(job);
  }

  /** Resolves once Redis has answered every look, and so has every cancel requested until now. */
  whenCaughtUp(): Promise<void> {
    return this.lookout.whenIdle();
  }

  /** Redis may have taken some jobs of a batch that failed. Those go on, and the rest fault. */
  async recover(jobs: readonly RemoteJob[], error: Error): Promise<void> {
    if (error instanceof RedisUnreachableError) this.giveUp(jobs, error);
    else await this.lookout.lookNow(jobs, error.message);
  }

  giveUp(jobs: readonly RemoteJob[], error: Error): void {
    const isUnreachable = error instanceof RedisUnreachableError;
    for (const job of isUnreachable ? this.roster.all : jobs) {
      if (this.isClosing && job.cancel !== undefined) job.endAsCanceled(undefined);
      else job.fail(isUnreachable ? error : new RemoteJobError(job.id, 'refused', error.message));
    }
  }

  heard(event: string, jobId: string, text: string): void {
    for (const job of this.roster.of(jobId)) {
      this.hasHeard = true;
      // The outbox looks at a job with the user's id once it has been added.
      if (job.stage === 'unsent' || (job.stage === 'sent' && job.givenId !== undefined)) continue;
      // With the user's id, the event could be of an earlier job that has since been deleted.
      if (job.givenId !== undefined) this.lookAt(job);
      else if (event === 'active') job.markStarted();
      else if (event === 'completed' || event === 'failed') this.finish(job, event, text);
      else this.lookAt(job);
    }
  }

  missed(): void {
    for (const job of this.roster.all) if (job.isHeld) this.lookAt(job);
  }

  private finish(job: RemoteJob, state: 'completed' | 'failed', text: string): void {
    const result = readResult(state, text);
    if (result.reports > job.reportsRead) this.lookAt(job);
    else job.receiveEnding(result);
  }

  private nextPoll(): Timer {
    return clock.startTimer(POLL_MS, () => this.poll(), undefined);
  }

  private poll(): void {
    this.timer = this.nextPoll();
    this.listen();
    const count = this.hasHeard ? JOBS_IN_A_BUSY_POLL : JOBS_IN_A_QUIET_POLL;
    this.hasHeard = false;
    for (const job of this.roster.nextFew(count)) if (job.isHeld) this.lookAt(job);
  }
}
