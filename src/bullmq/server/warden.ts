import { clock, inMacrotask } from '../../core/index.js';
import { Heartbeat, type ManagedConnection } from '../../redis/index.js';
import type { Attempt } from './attempt.js';
import { CHECK, type Verdict } from './scripts.js';

// A cancel's message can overtake its job. If by more than this, the heartbeat finds the cancel.
const OVERTAKING_MS = 1000;

/**
 * Keeps the locks of running jobs, and tells each of a cancel, a lost lock or its deletion. BullMQ's
 * own renewal tells a job nothing, and stops if one job runs twice on the same server.
 */
export class Warden {
  private readonly heartbeat: Heartbeat<Attempt>;
  private waryUntil = -Infinity;
  private readonly due = new Set<Attempt>();

  constructor(
    private readonly connection: ManagedConnection,
    private readonly prefix: string,
    private readonly lockMs: number,
  ) {
    this.heartbeat = new Heartbeat(lockMs, {
      renew: (attempts) => this.check(attempts),
      lapse: (attempt) => attempt.receive(['lockLost']),
    });
  }

  /**
   * Gives a promise if the job has to be checked before its handler starts. A fresh one does not,
   * which saves a round trip: BullMQ would have failed it, had it been canceled while it waited.
   */
  add(attempt: Attempt, isFresh: boolean): Promise<void> | undefined {
    this.heartbeat.add(attempt);
    if (isFresh && clock.elapsed() > this.waryUntil) return undefined;
    this.checkSoon(attempt);
    return attempt.nextVerdict();
  }

  delete(attempt: Attempt): void {
    this.heartbeat.delete(attempt);
    this.due.delete(attempt);
  }

  cancelHeard(jobId: string): void {
    this.waryUntil = clock.elapsed() + OVERTAKING_MS;
    for (const attempt of this.heartbeat.held) if (attempt.jobId === jobId) this.checkSoon(attempt);
  }

  private checkSoon(attempt: Attempt): void {
    if (this.due.size === 0) inMacrotask(() => this.checkDue());
    this.due.add(attempt);
  }

  private checkDue(): void {
    const attempts = [...this.due];
    this.due.clear();
    // If this fails, the next heartbeat checks them.
    if (attempts.length > 0) this.check(attempts).catch(() => undefined);
  }

  private async check(attempts: readonly Attempt[]): Promise<void> {
    const locks = attempts.flatMap(({ jobId, token }) => [jobId, token]);
    const values = [this.prefix, this.lockMs, ...locks];
    const verdicts = await this.connection.run<Verdict[]>(CHECK, values);
    verdicts.forEach((verdict, index) => attempts[index]?.receive(verdict));
  }
}
