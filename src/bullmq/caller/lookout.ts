import { RemoteJobError } from '../errors.js';
import { readResult } from '../jobs/format.js';
import { toErrorPayload } from '../jobs/payload.js';
import type { Sighting } from './look.js';
import type { RemoteJob } from './remote-job.js';
import type { RemoteQueue } from './remote-queue.js';

const MOST_IN_ONE_LOOK = 500;

/** Asks Redis about jobs, passes their cancels on, and moves their tasks by the answers. */
export class Lookout {
  private readonly due = new Set<RemoteJob>();
  private looking: Promise<void> | undefined;

  constructor(
    private readonly queue: RemoteQueue,
    private readonly giveUp: (jobs: readonly RemoteJob[], error: Error) => void,
  ) {}

  add(job: RemoteJob): void {
    this.due.add(job);
    this.looking ??= this.lookAtAll();
  }

  async whenIdle(): Promise<void> {
    await this.looking;
  }

  /** `refusal` is why Redis would not add these jobs, if that is the reason for the look. */
  async lookNow(jobs: readonly RemoteJob[], refusal?: string): Promise<void> {
    try {
      const sightings = await this.queue.look(questionsAbout(jobs));
      const removals: Promise<void>[] = [];
      jobs.forEach((job, index) => {
        const sighting = sightings[index] as Sighting;
        applySighting(job, sighting, refusal);
        if (sighting[0] === 'unwanted') removals.push(this.remove(job, sighting[1] ?? ''));
      });
      await Promise.all(removals);
    } catch (error) {
      this.giveUp(jobs, error as Error);
    }
  }

  private async lookAtAll(): Promise<void> {
    // Lets the other jobs that are due in this turn join the first call.
    await Promise.resolve();
    while (this.due.size > 0) {
      const jobs = this.takeSome();
      if (jobs.length > 0) await this.lookNow(jobs);
    }
    this.looking = undefined;
  }

  private takeSome(): RemoteJob[] {
    const jobs: RemoteJob[] = [];
    for (const job of this.due) {
      this.due.delete(job);
      if (job.stage !== 'ended' && jobs.push(job) === MOST_IN_ONE_LOOK) break;
    }
    return jobs;
  }

  // If a server has picked the job up since the look, it finds the flag and ends the job itself.
  private async remove(job: RemoteJob, reason: string): Promise<void> {
    if (!(await this.queue.remove(job.jobId))) return;
    job.receiveEnding({ status: 'canceled', value: reason });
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

function applySighting(job: RemoteJob, sighting: Sighting, refusal: string | undefined): void {
  const [state, text = '', reportCount = 0, reports = []] = sighting;
  if (state === 'started' || reportCount > 0) job.markStarted();
  const unread = reportCount - job.reportsRead;
  if (unread > 0) job.receiveReports(reportCount, reports.slice(-unread));

  switch (state) {
    case 'waiting':
    case 'unwanted':
      return job.markHeld();
    case 'completed':
    case 'failed':
      return job.receiveEnding(readResult(state, text));
    case 'canceled':
      return job.receiveEnding({ status: 'canceled', value: text });
    case 'missing':
      if (job.cancel !== undefined) return job.endAsCanceled(undefined);
      return job.fail(new RemoteJobError(job.id, refusal ? 'refused' : 'missing', refusal));
  }
}
