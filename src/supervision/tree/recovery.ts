import { atomically, clock, type Timer } from '../../core/index.js';
import type { SupervisorPlan } from '../plan.js';
import type { Branch } from './branch.js';
import { Budget } from './budget.js';
import type { Child } from './child.js';
import { groupOf } from './decide.js';
import type { Lineup } from './lineup.js';

/**
 * As in OTP, a crash waits for the children that are starting in a row. But one of their `init`s
 * may itself be waiting for the child that crashed, so it waits only this long.
 */
const LONGEST_HOLD_MS = 5000;

/** What a recovery needs of its supervisor. */
export interface Recovering {
  readonly plan: SupervisorPlan;
  readonly branch: Branch;
  readonly lineup: Lineup;
  readonly children: ReadonlyMap<string, Child>;
  dismiss(child: Child): void;
  fail(error: unknown): void;
  advance(): void;
}

/** Acts on the decisions to restart. */
export class Recovery {
  readonly budget: Budget;
  /** Those that need a restart, until they have had it. */
  readonly pending = new Set<Child>();
  /** Those whose restart has yet to be decided, with its cause. */
  private readonly held = new Map<Child, unknown>();
  private holdTimer: Timer | undefined = undefined;

  constructor(private readonly supervisor: Recovering) {
    this.budget = new Budget(supervisor.plan);
  }

  get isHolding(): boolean {
    return this.held.size > 0;
  }

  hold(child: Child, cause: unknown): void {
    child.markForRestart();
    child.setBackoff({ cancel: () => this.release(child) });
    this.pending.add(child);
    this.held.set(child, cause);
  }

  limitHold(): void {
    const expire = (): void => {
      this.decideAll();
      this.supervisor.advance();
    };
    this.holdTimer ??= clock.startTimer(LONGEST_HOLD_MS, (step) => atomically(step, 0), expire);
  }

  /** A child that an earlier decision restarts anyway leaves `held`, and so costs nothing. */
  decideAll(): void {
    for (const [child, cause] of this.held) this.decide(child, cause);
  }

  private release(child: Child): void {
    this.held.delete(child);
    if (this.held.size > 0) return;
    this.holdTimer?.cancel();
    this.holdTimer = undefined;
  }

  private decide(child: Child, cause: unknown): void {
    const { plan, branch } = this.supervisor;
    const { name } = child.plan;
    const decision = this.budget.charge(name, cause, child.countFailure(plan.withinMs));
    if (decision.action === 'restart') {
      branch.emit(name, { type: 'restarting', delayMs: decision.delayMs });
      this.restart(child, decision.delayMs);
      return;
    }
    const error = this.budget.exhaustedBy(name);
    branch.emit(name, { type: 'gaveUp', error });
    this.supervisor.fail(error);
  }

  private restart(culprit: Child, delayMs: number): void {
    const { plan, children, lineup } = this.supervisor;
    let first: Child | undefined;
    for (const child of groupOf(plan.strategy, children.values(), culprit)) {
      if (child.isLeaving) continue;
      if (child.plan.restart === 'temporary' && child.hasEverStarted)
        this.supervisor.dismiss(child);
      else {
        child.markForRestart();
        first ??= child;
      }
    }
    if (delayMs > 0) this.backOff(first ?? culprit, delayMs);
    // Children that restart alone do not wait for one another.
    if (plan.strategy === 'oneForOne') culprit.startIfReady();
    else lineup.rebuild([...children.values()]);
  }

  private backOff(child: Child, ms: number): void {
    const resume = (): void => {
      child.setBackoff(undefined);
      if (this.supervisor.plan.strategy === 'oneForOne') child.startIfReady();
      this.supervisor.advance();
    };
    child.setBackoff(this.budget.backOff(ms, () => atomically(resume, undefined)));
  }
}
