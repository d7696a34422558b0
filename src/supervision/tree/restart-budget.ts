import { AggregateTaskError, clock, quote, type Timer } from '../../core/index.js';
import type { SupervisorPlan } from '../plan.js';
import {
  restartsInWindow,
  decideRestart,
  type RestartRecord,
  type RestartDecision,
} from './restart-decision.js';

/** The restarts that a supervisor has spent, on a clock that stands still while any backs off. */
export class RestartBudget {
  private restarts: readonly RestartRecord[] = [];
  private backoffs = 0;
  private pausedAt = 0;
  private pausedMs = 0;

  constructor(private readonly plan: SupervisorPlan) {}

  get spent(): number {
    return restartsInWindow(this.plan, this.restarts, this.now()).length;
  }

  spend(name: string, cause: unknown, failures: number): RestartDecision {
    const latest = { at: this.now(), name, cause };
    const decision = decideRestart(this.plan, this.restarts, latest, failures, Math.random());
    this.restarts = decision.restarts;
    return decision;
  }

  /** Starts a back-off timer. The window stands still until it fires or is canceled. */
  backOff(ms: number, fire: () => void): Timer {
    if (this.backoffs++ === 0) this.pausedAt = clock.elapsed();
    let isOver = false;
    const cancel = (): void => {
      if (isOver) return;
      isOver = true;
      timer.cancel();
      if (--this.backoffs === 0) this.pausedMs += clock.elapsed() - this.pausedAt;
    };
    const elapse = (): void => {
      cancel();
      fire();
    };
    const timer = clock.startTimer(ms, elapse, undefined);
    return { cancel };
  }

  /** The fault of a supervisor that gives up: every cause in the window, with its child's name. */
  exhaustedBy(child: string): AggregateTaskError {
    const { name, maxRestarts, withinMs } = this.plan;
    const failures = this.restarts.map(({ name: item, cause: error }) => ({ item, error }));
    const error = new AggregateTaskError(
      failures.map((failure) => failure.error),
      { failures },
    );
    error.message = `Supervisor ${quote(name)} gave up on ${quote(child)}, as maxRestarts is ${maxRestarts} within ${withinMs} ms. ${error.message}`;
    // The stack begins with the message, and is what gets printed.
    Error.captureStackTrace?.(error);
    return error;
  }

  private now(): number {
    return (this.backoffs > 0 ? this.pausedAt : clock.elapsed()) - this.pausedMs;
  }
}
