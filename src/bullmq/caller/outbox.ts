import type { RemoteJob } from './remote-job.js';
import type { NewJob, RemoteQueue } from './remote-queue.js';
import type { JobTracker } from './job-tracker.js';

const MOST_JOBS_IN_A_BATCH = 500;
const MOST_TEXT_IN_A_BATCH = 4_000_000;

/** Adds jobs in the order of their calls. Those that come while Redis is answering go together. */
export class Outbox {
  private readonly unsent = new Map<RemoteJob, NewJob>();
  private sending: Promise<void> | undefined;

  constructor(
    private readonly queue: RemoteQueue,
    private readonly tracker: JobTracker,
  ) {}

  add(job: RemoteJob, request: NewJob): void {
    this.unsent.set(job, request);
    this.sending ??= this.sendAll();
  }

  delete(job: RemoteJob): void {
    this.unsent.delete(job);
  }

  async whenEmpty(): Promise<void> {
    await this.sending;
  }

  private async sendAll(): Promise<void> {
    while (this.unsent.size > 0) {
      // Until there is a connection, jobs stay here, where a cancel ends them at once.
      const refusal = await this.queue.whenConnected().catch((error: Error) => error);
      const { jobs, requests } = this.takeBatch();
      if (refusal !== undefined) this.tracker.giveUp(jobs, refusal);
      else if (jobs.length > 0) await this.send(jobs, requests);
    }
    this.sending = undefined;
  }

  private takeBatch(): { jobs: RemoteJob[]; requests: NewJob[] } {
    const jobs: RemoteJob[] = [];
    const requests: NewJob[] = [];
    let length = 0;
    for (const [job, request] of this.unsent) {
      if (jobs.length === MOST_JOBS_IN_A_BATCH || length > MOST_TEXT_IN_A_BATCH) break;
      this.unsent.delete(job);
      if (job.stage === 'ended') continue;
      job.stage = 'sent';
      length += request.data.input.length;
      jobs.push(job);
      requests.push(request);
    }
    return { jobs, requests };
  }

  private async send(jobs: RemoteJob[], requests: NewJob[]): Promise<void> {
    this.tracker.listen();
    const failure = await this.queue.add(requests).catch((error: Error) => error);
    if (failure !== undefined) return this.tracker.recover(jobs, failure);
    for (const job of jobs) {
      job.markHeld();
      // A job with the user's id may have been there already, and have finished.
      if (job.givenId !== undefined || job.cancel !== undefined) this.tracker.pollSoon(job);
    }
  }
}
