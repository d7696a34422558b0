import { printable, quote } from '../core/index.js';

/**
 * What went wrong with a job.
 *
 * - `missing`: Redis has no such job.
 * - `malformed`: the job or its result is not in a format that this version reads.
 * - `refused`: Redis would not store or show the job, as when it is out of memory.
 * - `abandoned`: BullMQ failed the job, as it does when too many servers die while running it.
 * - `lockLost`: only as the reason of a handler's signal. The job will run again.
 */
export type RemoteJobProblem = 'missing' | 'malformed' | 'refused' | 'abandoned' | 'lockLost';

const PROBLEMS: Readonly<Record<RemoteJobProblem, string>> = {
  missing: 'is not in Redis: it was deleted, its result has expired, or it was never added',
  malformed: 'is malformed',
  refused: 'was refused by Redis',
  abandoned: 'was given up by the queue',
  lockLost: 'is no longer locked by this server, so it will run again',
};

/** Something went wrong with a job itself, not in its handler. */
export class RemoteJobError extends Error {
  /** Always `'RemoteJobError'`. */
  override readonly name = 'RemoteJobError';

  /** `detail` is added to the message. */
  constructor(
    /** The job's id. */
    readonly id: string,
    /** What went wrong. */
    readonly reason: RemoteJobProblem,
    detail?: string,
  ) {
    const more = detail === undefined ? '' : `: ${printable(detail.replace(/\.$/, ''))}`;
    super(`Job ${quote(id)} ${PROBLEMS[reason]}${more}.`);
  }
}
