// Everything here is BullMQ's own business, which its documentation does not promise: how it lays a
// queue out in Redis, and the protected members of its worker. `loadBullmq` checks them first.
import type { Job, JobJson, Worker, WorkerOptions } from 'bullmq';
import { loadPeer, unsupportedPeer } from '../redis/index.js';

export type Bullmq = typeof import('bullmq');

/** BullMQ keeps these beside its jobs, so a job with such an id would overwrite the queue itself. */
export const QUEUE_KEYS: readonly string[] = [
  ...['active', 'completed', 'de', 'delayed', 'events', 'failed', 'id', 'limiter', 'marker'],
  ...['meta', 'metrics', 'paused', 'pc', 'prioritized', 'priority', 'repeat', 'stalled'],
  ...['stalled-check', 'wait', 'waiting-children'],
];

/** Opens each script. `ARGV[1]` is what the queue's keys begin with, and `key` is a job's. */
export const LAYOUT_LUA = `
    local prefix = ARGV[1]
    local metaKey = prefix .. 'meta'
    local function lockKey(key) return key .. ':lock' end
    local function logKey(key) return key .. ':logs' end

    -- Gives an empty table if there is no such job.
    local function readJob(key)
      local job = redis.pcall('HMGET', key,
        'timestamp', 'processedOn', 'finishedOn', 'returnvalue', 'failedReason', 'progress')
      if not job[1] then return {} end
      return { addedAt = job[1], startedAt = job[2], finishedAt = job[3],
        returned = job[4], failure = job[5], progress = math.floor(tonumber(job[6]) or 0) }
    end

    -- The worker that picks the job up fails it with this text, and runs nothing.
    local function deferFailure(key, text) redis.call('HSET', key, 'defa', text) end

    local function setProgress(id, progress)
      redis.call('HSET', prefix .. id, 'progress', progress)
      local mostEvents = redis.call('HGET', metaKey, 'opts.maxLenEvents') or 10000
      redis.call('XADD', prefix .. 'events', 'MAXLEN', '~', mostEvents, '*',
        'event', 'progress', 'jobId', id, 'data', progress)
    end`;

export function metaKeyOf(prefix: string): string {
  return `${prefix}meta`;
}

export function eventsKeyOf(prefix: string): string {
  return `${prefix}events`;
}

/** Reads an entry of the stream of events. `text` is the result of a job that has ended. */
export function readEvent(fields: readonly string[]): Record<'event' | 'jobId' | 'text', string> {
  const entry = { event: '', jobId: '', text: '' };
  for (let at = 0; at < fields.length; at += 2) {
    const name = fields[at];
    const value = fields[at + 1] ?? '';
    if (name === 'event' || name === 'jobId') entry[name] = value;
    else if (name === 'returnvalue' || name === 'failedReason') entry.text = value;
  }
  return entry;
}

/** Throws, before anything is sent to Redis, unless the installed BullMQ is one that this file fits. */
export function loadBullmq(call: string): Bullmq {
  const bullmq = loadPeer(call, 'bullmq');
  const worker = bullmq.Worker.prototype as unknown as Record<string, unknown>;
  const missing = ['Job', 'moveToActive'].find((name) => typeof worker[name] !== 'function');
  if (missing) throw unsupportedPeer(call, 'bullmq', `the installed Worker has no ${missing}`);
  return bullmq;
}

export interface WorkerHooks {
  process(job: Job, token: string): Promise<unknown>;
  /** Reads a job's data. BullMQ would throw on text that is not JSON, and strand the job. */
  parse(text: string): unknown;
  /** Stores how a job ended. If this rejects, BullMQ fails the job with that error instead. */
  finish<T>(store: () => Promise<T>): Promise<T>;
  /** Waits after Redis refused to hand out a job. BullMQ would ask again at once. */
  backOff(): Promise<unknown>;
}

/** A worker that calls `hooks`, and takes no job once it is paused. */
export function createHookedWorker(
  bullmq: Bullmq,
  name: string,
  options: WorkerOptions,
  hooks: WorkerHooks,
): Worker {
  class HookedJob extends bullmq.Job {
    static override fromJSON(queue: never, stored: JobJson, jobId?: string): never {
      const job = super.fromJSON(queue, { ...stored, data: '' }, jobId);
      job.data = hooks.parse(stored.data);
      return job as never;
    }

    override moveToCompleted(
      ...values: Parameters<Job['moveToCompleted']>
    ): ReturnType<Job['moveToCompleted']> {
      return hooks.finish(() => super.moveToCompleted(...values));
    }

    override moveToFailed(
      ...values: Parameters<Job['moveToFailed']>
    ): ReturnType<Job['moveToFailed']> {
      return hooks.finish(() => super.moveToFailed(...values));
    }
  }

  class HookedWorker extends bullmq.Worker {
    protected override get Job(): typeof Job {
      return HookedJob as typeof Job;
    }

    // Its parameters differ between versions.
    protected override async moveToActive(...values: [string]): Promise<Job> {
      // A paused worker that was waiting for a job would still take one.
      if (this.isPaused()) return undefined as unknown as Job;
      try {
        return await super.moveToActive(...values);
      } catch (error) {
        await hooks.backOff();
        throw error;
      }
    }
  }

  return new HookedWorker(name, (job, token) => hooks.process(job, token as string), options);
}
