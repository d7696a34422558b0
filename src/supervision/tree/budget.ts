import { AggregateTaskError, clock, quote, type Timer } from '../../core/index.js';
import type { SupervisorPlan } from '../plan.js';
import { chargesInWindow, decideRestart, type Charge, type RestartDecision } from './decide.js';

/** The restarts that a supervisor has spent, on a clock that stands still while any backs off. */
export class Budget {
  private charges: readonly Charge[] = [];
  private backoffs = 0;
  private pausedAt = 0;
  private pausedMs = 0;

  constructor(private readonly plan: SupervisorPlan) {}

  get spent(): number {
    return chargesInWindow(this.plan, this.charges, this.now()).length;
  }

  charge(name: string, cause: unknown, failures: number): RestartDecision {
    const charge = { at: this.now(), name, cause };
    const decision = decideRestart(this.plan, this.charges, charge, failures, Math.random());
    this.charges = decision.charges;
    return decision;
  }

  /** A timer whose time does not count. */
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
  exhaustedBy(culprit: string): AggregateTaskError {
    const { name, maxRestarts, withinMs } = this.plan;
    const failures = this.charges.map(({ name: item, cause: error }) => ({ item, error }));
    const error = new AggregateTaskError(
      failures.map((failure) => failure.error),
      { failures },
    );
    error.message = `Supervisor ${quote(name)} gave up on ${quote(culprit)}, as maxRestarts is ${maxRestarts} within ${withinMs} ms. ${error.message}`;
    // The stack begins with the message, and is what gets printed.
    Error.captureStackTrace?.(error);
    return error;
  }

  private now(): number {
    return (this.backoffs > 0 ? this.pausedAt : clock.elapsed()) - this.pausedMs;
  }
}
