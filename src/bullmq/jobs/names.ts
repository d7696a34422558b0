import { escapeUnit, toKeyPart } from '../redis/key-text.js';

// BullMQ keeps these beside its jobs, so a job with such an id would overwrite the queue itself.
const QUEUE_KEYS: readonly string[] = [
  ...['active', 'completed', 'de', 'delayed', 'events', 'failed', 'id', 'limiter', 'marker'],
  ...['meta', 'metrics', 'paused', 'pc', 'prioritized', 'priority', 'repeat', 'stalled'],
  ...['stalled-check', 'wait', 'waiting-children'],
];

/** What one queue is called: by its user, by BullMQ, and in Redis. */
export interface QueueNames {
  readonly given: string;
  readonly bullmq: string;
  /** What every key of the queue begins with. */
  readonly prefix: string;
  /** Where the ids of running jobs that have been canceled are published. */
  readonly cancelChannel: string;
}

export function namesOf(given: string): QueueNames {
  const bullmq = toKeyPart(given);
  return { given, bullmq, prefix: `bull:${bullmq}:`, cancelChannel: `bull:${bullmq}:cancel` };
}

/** A user's id as BullMQ takes it. It keeps whole numbers for ids of its own. */
export function toJobId(id: string): string {
  const part = toKeyPart(id);
  const isTaken = QUEUE_KEYS.includes(part) || String(parseInt(part, 10)) === part;
  return isTaken ? part.replace(/^./, escapeUnit) : part;
}
