import { randomBytes } from 'node:crypto';
import { escapeUnit, toKeyPart, type Endpoint } from '../../redis/index.js';
import { QUEUE_KEYS } from '../internals.js';

/** What one queue is called: by its user, by BullMQ, and in Redis. */
export interface QueueNames {
  readonly given: string;
  readonly bullmq: string;
  /** What every key of the queue begins with. */
  readonly prefix: string;
  /** Where the ids of running jobs that have been canceled are published. */
  readonly cancelChannel: string;
}

export function namesOf(given: string, endpoint: Endpoint): QueueNames {
  const bullmq = endpoint.keyPart(given);
  return { given, bullmq, prefix: `bull:${bullmq}:`, cancelChannel: `bull:${bullmq}:cancel` };
}

/** What one caller's own ids begin with. A count follows it. */
export function newIdPrefix(): string {
  return `job-${randomBytes(10).toString('hex')}-`;
}

/** True for an id that a caller generated, and that has therefore never been used before. */
export function isGeneratedId(jobId: string): boolean {
  return /^job-[0-9a-f]{20}-\d+$/.test(jobId);
}

/** A user's id as BullMQ takes it. It keeps whole numbers for ids of its own. */
export function toJobId(id: string): string {
  const part = toKeyPart(id);
  const isTaken = QUEUE_KEYS.includes(part) || String(parseInt(part, 10)) === part;
  return isTaken ? part.replace(/^./, escapeUnit) : part;
}
