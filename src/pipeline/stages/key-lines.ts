import { Ring } from '../../coordination/index.js';
import type { Job } from './job.js';

/** For each busy key, the jobs that wait for it. Idle keys are forgotten. */
export class KeyLines {
  private readonly lines = new Map<unknown, Ring<Job> | undefined>();

  /** True if the job may start. Otherwise it has joined the line for its key. */
  claim(job: Job): boolean {
    const { key } = job;
    if (key === undefined) return true;
    const isFree = !this.lines.has(key);
    const line = isFree ? undefined : (this.lines.get(key) ?? new Ring<Job>());
    line?.push(job);
    this.lines.set(key, line);
    return isFree;
  }

  /** Passes a finished job's key to the next in line, and returns that one. */
  pass({ key }: Job): Job | undefined {
    const line = this.lines.get(key);
    if (line !== undefined && line.size > 0) return line.shift();
    this.lines.delete(key);
    return undefined;
  }
}
