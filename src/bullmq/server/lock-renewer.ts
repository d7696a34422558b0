import { clock, inMacrotask } from '../../core/index.js';
import { Heartbeat, type ManagedConnection } from '../../redis/index.js';
import type { JobRun } from './job-run.js';
import { CHECK, type LockStatus } from './scripts.js';

// A cancel's message can overtake its job. If by more than this, the heartbeat finds the cancel.
const OVERTAKING_MS = 1000;

/**
 * Keeps the locks of running jobs, and tells each of a cancel, a lost lock or its deletion. BullMQ's
 * own renewal tells a job nothing, and stops if one job runs twice on the same server.
 */
export class LockRenewer {
  private readonly heartbeat: Heartbeat<JobRun>;
  private checkAllUntil = -Infinity;
  private readonly due = new Set<JobRun>();

  constructor(
    private readonly connection: ManagedConnection,
    private readonly prefix: string,
    private readonly lockMs: number,
  ) {
    this.heartbeat = new Heartbeat(lockMs, {
      renew: (runs) => this.check(runs),
      lapse: (run) => run.receive(['lockLost']),
    });
  }

  get runs(): JobRun[] {
    return this.heartbeat.held;
  }

  /**
   * Gives a promise if the job has to be checked before its handler starts. A fresh one does not,
   * which saves a round trip: BullMQ would have failed it, had it been canceled while it waited.
   */
  add(run: JobRun, isFresh: boolean): Promise<void> | undefined {
    this.heartbeat.add(run);
    if (isFresh && clock.elapsed() > this.checkAllUntil) return undefined;
    this.checkSoon(run);
    return run.whenChecked();
  }

  delete(run: JobRun): void {
    this.heartbeat.delete(run);
    this.due.delete(run);
  }

  cancelHeard(jobId: string): void {
    this.checkAllUntil = clock.elapsed() + OVERTAKING_MS;
    for (const run of this.heartbeat.held) if (run.jobId === jobId) this.checkSoon(run);
  }

  private checkSoon(run: JobRun): void {
    if (this.due.size === 0) inMacrotask(() => this.checkDue());
    this.due.add(run);
  }

  private checkDue(): void {
    const runs = [...this.due];
    this.due.clear();
    // If this fails, the next heartbeat checks them.
    if (runs.length > 0) this.check(runs).catch(() => undefined);
  }

  private async check(runs: readonly JobRun[]): Promise<void> {
    const locks = runs.flatMap(({ jobId, token }) => [jobId, token]);
    const values = [this.prefix, this.lockMs, ...locks];
    const statuses = await this.connection.run<LockStatus[]>(CHECK, values);
    statuses.forEach((status, index) => runs[index]?.receive(status));
  }
}
