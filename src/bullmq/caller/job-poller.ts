import { RemoteJobError } from '../errors.js';
import { readResult } from '../jobs/format.js';
import { toErrorPayload } from '../jobs/payload.js';
import type { JobStatusReply } from './scripts.js';
import type { RemoteJob } from './remote-job.js';
import type { RemoteQueue } from './remote-queue.js';

const MOST_IN_ONE_POLL = 500;

/** Asks Redis about jobs, passes their cancels on, and moves their tasks by the answers. */
export class JobPoller {
  private readonly due = new Set<RemoteJob>();
  private polling: Promise<void> | undefined;

  constructor(
    private readonly queue: RemoteQueue,
    private readonly giveUp: (jobs: readonly RemoteJob[], error: Error) => void,
  ) {}

  add(job: RemoteJob): void {
    this.due.add(job);
    this.polling ??= this.pollAll();
  }

  async whenIdle(): Promise<void> {
    await this.polling;
  }

  /** `refusal` is why Redis would not add these jobs, if that is the reason for the poll. */
  async pollNow(jobs: readonly RemoteJob[], refusal?: string): Promise<void> {
    try {
      const replies = await this.queue.poll(questionsAbout(jobs));
      const removable = new Map<RemoteJob, string>();
      jobs.forEach((job, index) => {
        const reply = replies[index] as JobStatusReply;
        applyReply(job, reply, refusal);
        if (reply[0] === 'removable') removable.set(job, reply[1] ?? '');
      });
      if (removable.size > 0) await this.remove(removable);
    } catch (error) {
      this.giveUp(jobs, error as Error);
    }
  }

  private async pollAll(): Promise<void> {
    // Lets the other jobs that are due in this turn join the first call.
    await Promise.resolve();
    while (this.due.size > 0) {
      const jobs = this.takeSome();
      if (jobs.length > 0) await this.pollNow(jobs);
    }
    this.polling = undefined;
  }

  private takeSome(): RemoteJob[] {
    const jobs: RemoteJob[] = [];
    for (const job of this.due) {
      this.due.delete(job);
      if (job.stage !== 'ended' && jobs.push(job) === MOST_IN_ONE_POLL) break;
    }
    return jobs;
  }

  // If a server has picked the job up since the poll, it finds the flag and ends the job itself.
  private async remove(reasons: ReadonlyMap<RemoteJob, string>): Promise<void> {
    const jobs = [...reasons.keys()];
    const wasRemoved = await Promise.all(jobs.map(({ jobId }) => this.queue.remove(jobId)));
    const removed = jobs.filter((_, index) => wasRemoved[index]);
    const ids = removed.filter((job) => job.givenId !== undefined).map((job) => job.jobId);
    // If Redis refuses this, the cancels hold all the same.
    if (ids.length > 0) await this.queue.rememberRemoved(ids).catch(() => undefined);
    for (const job of removed)
      job.receiveOutcome({ status: 'canceled', value: reasons.get(job) as string });
  }
}

function questionsAbout(jobs: readonly RemoteJob[]): (string | number)[] {
  // One signal often cancels thousands of jobs, all with one reason.
  const texts = new Map<unknown, string>();
  const textOf = (reason: unknown): string => {
    const text = texts.get(reason) ?? toErrorPayload(reason);
    texts.set(reason, text);
    return text;
  };
  return jobs.flatMap(({ jobId, reportsRead, cancel }) => [
    jobId,
    reportsRead,
    cancel === undefined ? '' : textOf(cancel.reason),
  ]);
}

function applyReply(job: RemoteJob, reply: JobStatusReply, refusal: string | undefined): void {
  const [state, text = '', reportCount = 0, reports = []] = reply;
  if (state === 'started' || reportCount > 0) job.markStarted();
  const unread = reportCount - job.reportsRead;
  if (unread > 0) job.receiveReports(reportCount, reports.slice(-unread));

  switch (state) {
    case 'waiting':
    case 'removable':
      return job.markHeld();
    case 'completed':
    case 'failed':
      return job.receiveOutcome(readResult(state, text));
    case 'canceled':
      return job.receiveOutcome({ status: 'canceled', value: text });
    case 'missing':
      if (job.cancel !== undefined) return job.endAsCanceled(undefined);
      return job.fail(new RemoteJobError(job.id, refusal ? 'refused' : 'missing', refusal));
  }
}
