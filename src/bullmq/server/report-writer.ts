import { MOST_REPORTS_KEPT } from '../jobs/format.js';

/** Sends one job's progress in order. Reports that come while Redis is answering go together. */
export class ReportWriter {
  private unsent: string[] = [];
  private isWriting = false;

  constructor(
    /** How many reports the job has had, on this server and earlier ones. */
    public count: number,
    private readonly write: (count: number, reports: readonly string[]) => Promise<unknown>,
  ) {}

  add(report: string): void {
    this.count++;
    // Trimmed only now and then, so that a report costs constant time.
    if (this.unsent.push(report) === 2 * MOST_REPORTS_KEPT)
      this.unsent.splice(0, MOST_REPORTS_KEPT);
    if (!this.isWriting) this.flush();
  }

  /** Sends what is left now. It shares a connection with the result, so it arrives first. */
  flush(): void {
    this.isWriting = this.unsent.length > 0;
    if (!this.isWriting) return;
    const reports = this.unsent.slice(-MOST_REPORTS_KEPT);
    this.unsent = [];
    // Progress that Redis refuses is no reason to fail the job.
    const next = (): void => this.flush();
    this.write(this.count, reports).then(next, next);
  }
}
