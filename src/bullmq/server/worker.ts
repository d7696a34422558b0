import type { Job, JobJson, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { parseOrNothing } from '../jobs/format.js';
import type { Settings } from './settings.js';

const RETRY_MS = 250;

export type Process = (job: Job, token: string) => Promise<unknown>;

/** BullMQ's worker, not yet running, with the faults mended that would strand a job. */
export function createWorker(settings: Settings, connection: Redis, process: Process): Worker {
  class CarefulWorker extends settings.bullmq.Worker {
    // Data that is not JSON would throw before the job could be failed, on one server after another.
    protected override createJob(stored: JobJson, jobId: string): Job {
      const job = super.createJob({ ...stored, data: '' }, jobId);
      job.data = parseOrNothing(stored.data);
      return job;
    }

    protected override async moveToActive(token: string, name?: string): Promise<Job> {
      // A paused worker that was waiting for a job would still take one.
      if (this.paused) return undefined as unknown as Job;
      try {
        return await super.moveToActive(token, name);
      } catch (error) {
        // Otherwise it asks again at once, for as long as Redis refuses.
        if (!this.closing) await this.delay(RETRY_MS);
        throw error;
      }
    }
  }

  const { rate, lockMs, keepResultsMs } = settings;
  const keep = { age: Math.ceil(keepResultsMs / 1000) };
  return new CarefulWorker(settings.names.bullmq, (job, token) => process(job, token as string), {
    connection,
    autorun: false,
    concurrency: settings.concurrency,
    ...(rate && { limiter: { max: rate.limit, duration: Math.ceil(rate.intervalMs) } }),
    lockDuration: lockMs,
    skipLockRenewal: true,
    stalledInterval: Math.ceil(lockMs / 4),
    maxStalledCount: settings.maxRestarts,
    removeOnComplete: keep,
    removeOnFail: keep,
    runRetryDelay: RETRY_MS,
    // In seconds: how long an idle server can overlook a job whose wake-up call another one took.
    drainDelay: 1,
  });
}
