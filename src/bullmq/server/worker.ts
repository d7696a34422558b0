import type { Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { Task } from '../../core/index.js';
import { isRefusal } from '../../redis/index.js';
import { withRetry } from '../../schedulers/index.js';
import { createHookedWorker, type WorkerHooks } from '../internals.js';
import { parseOrNothing } from '../jobs/format.js';
import type { Settings } from './settings.js';

export const RETRY_MS = 250;

interface WorkerOwner extends Pick<WorkerHooks, 'process'> {
  refused(error: Error): void;
  /** Aborts when the server has stopped. */
  readonly signal: AbortSignal;
}

/** BullMQ's worker, not yet running. */
export function createWorker(settings: Settings, connection: Redis, owner: WorkerOwner): Worker {
  const { bullmq, rate, lockMs, keepResultsMs } = settings;
  const { signal } = owner;

  function retryIf(error: unknown): boolean {
    owner.refused(error as Error);
    return isRefusal(error as Error);
  }

  // A refusal is no fault of the job's. The result is offered again for as long as the lock lasts.
  async function offerAgain<T>(store: () => Promise<T>, error: unknown): Promise<T> {
    if (!retryIf(error)) throw error;
    const attempts = Math.ceil(lockMs / RETRY_MS);
    const backoff = { initialMs: RETRY_MS, factor: 1 };
    try {
      return await withRetry(store, { attempts, backoff, retryIf, signal, name: 'store a result' });
    } catch {
      throw leaveJob(settings);
    }
  }

  const keep = { age: Math.ceil(keepResultsMs / 1000) };
  const options = {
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
    // For a plain job whose backoff was a function of its old worker. BullMQ could not fail it.
    settings: { backoffStrategy: () => lockMs },
    // In seconds: how long an idle server can overlook a job whose wake-up call another one took.
    drainDelay: 1,
  };
  return createHookedWorker(bullmq, settings.names.bullmq, options, {
    process: owner.process,
    parse: parseOrNothing,
    finish: (store) => store().catch((error: unknown) => offerAgain(store, error)),
    backOff: () => Task.delay(RETRY_MS, { signal }).catch(() => undefined),
  }).on('error', owner.refused);
}

/** What to throw to make BullMQ leave a job as it is, neither completed nor failed. */
export function leaveJob({ bullmq }: Settings): Error {
  return new bullmq.DelayedError();
}
