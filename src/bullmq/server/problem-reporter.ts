import { clock, describeError, quote } from '../../core/index.js';
import { isRefusal, isTransient, type Endpoint } from '../../redis/index.js';

const MOST_REMEMBERED = 100;
/** A server asks Redis for work more often than this, so a longer gap ends a run of refusals. */
const GAP_MS = 3000;

/** Tells a person of what a server cannot mend by itself, and does not repeat itself. */
export class ProblemReporter {
  private readonly refusals = new Set<string>();
  private readonly missingHandlers = new Set<string>();
  private firstTransientAt = 0;
  private lastTransientAt = -Infinity;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly report: (error: Error) => void,
  ) {}

  /** A lost connection or lock mends itself. So does a failover, unless it goes on and on. */
  redisFailed(error: Error): void {
    if (!isRefusal(error)) return;
    if ((isTransient(error) || this.endpoint.hasMoved(error)) && !this.hasLasted()) return;
    const cause = this.endpoint.describe(error);
    this.once(this.refusals, `Redis refused a command, and the server will try again: ${cause}.`);
  }

  schedulerRefused(error: unknown): void {
    const cause = describeError(error);
    this.once(
      this.refusals,
      `A job stays in the queue, as the scheduler did not start it: ${cause}`,
    );
  }

  handlerMissing(name: string): void {
    const message = `This server has no handler named ${quote(name)}, so its jobs stay in the queue.`;
    this.once(this.missingHandlers, message);
  }

  /** From here on, a refusal is news again. */
  jobCompleted(): void {
    if (this.refusals.size > 0) this.refusals.clear();
  }

  private hasLasted(): boolean {
    const now = clock.elapsed();
    if (now - this.lastTransientAt > GAP_MS) this.firstTransientAt = now;
    this.lastTransientAt = now;
    return now - this.firstTransientAt > this.endpoint.timeouts.connectTimeoutMs;
  }

  private once(reported: Set<string>, message: string): void {
    if (reported.has(message) || reported.size === MOST_REMEMBERED) return;
    reported.add(message);
    this.report(new Error(message));
  }
}
