import { Ring } from '../../containers/index.js';
import { MOST_REPORTS_KEPT } from '../jobs/format.js';

/** Sends one job's progress in order. Reports that come while Redis is answering go together. */
export class ReportWriter {
  private unsent: Ring<string> | undefined;
  private isWriting = false;

  constructor(
    /** How many reports the job has had, on this server and earlier ones. */
    public count: number,
    private readonly write: (count: number, reports: readonly string[]) => Promise<unknown>,
  ) {}

  add(report: string): void {
    this.count++;
    const unsent = (this.unsent ??= new Ring());
    if (unsent.size === MOST_REPORTS_KEPT) unsent.shift();
    unsent.push(report);
    if (!this.isWriting) this.flush();
  }

  /** Sends what is left now. It shares a connection with the result, so it arrives first. */
  flush(): void {
    const reports = this.unsent?.toArray();
    this.unsent = undefined;
    this.isWriting = reports !== undefined;
    if (reports === undefined) return;
    // Progress that Redis refuses is no reason to fail the job.
    const next = (): void => this.flush();
    this.write(this.count, reports).then(next, next);
  }
}
