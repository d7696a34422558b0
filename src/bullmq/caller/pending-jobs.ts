import type { RemoteJob } from './remote-job.js';

const NONE: readonly RemoteJob[] = [];

/** The unsettled tasks of one executor, by job id. Several can stand for one job. */
export class PendingJobs {
  private readonly byId = new Map<string, readonly RemoteJob[]>();
  private round: Iterator<readonly RemoteJob[], undefined> | undefined;

  get isEmpty(): boolean {
    return this.byId.size === 0;
  }

  get all(): RemoteJob[] {
    return [...this.byId.values()].flat();
  }

  of(jobId: string): readonly RemoteJob[] {
    return this.byId.get(jobId) ?? NONE;
  }

  add(job: RemoteJob): void {
    this.byId.set(job.jobId, [...this.of(job.jobId), job]);
  }

  delete(job: RemoteJob): void {
    const others = this.of(job.jobId).filter((each) => each !== job);
    if (others.length > 0) this.byId.set(job.jobId, others);
    else this.byId.delete(job.jobId);
    if (this.isEmpty) this.round = undefined;
  }

  /** The next few, going round and round. */
  nextFew(count: number): RemoteJob[] {
    const few: RemoteJob[] = [];
    this.round ??= this.byId.values();
    while (this.round !== undefined && few.length < count) {
      const { value } = this.round.next();
      if (value === undefined) this.round = undefined;
      else few.push(...value);
    }
    return few;
  }
}
