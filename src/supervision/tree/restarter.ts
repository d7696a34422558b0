import { clock, type Timer } from '../../core/index.js';
import type { SupervisorPlan } from '../plan.js';
import type { Child } from './child.js';
import { RestartBudget } from './restart-budget.js';
import { groupOf } from './restart-decision.js';
import type { StartStopSequencer } from './start-stop-sequencer.js';
import type { SupervisorNode } from './supervisor-node.js';

/**
 * A failure waits for the children that are starting in a row. But one of their `init`s may itself
 * be waiting for the child that failed, so the failure waits only this long.
 */
const LONGEST_WAIT_MS = 5000;

/** What a restarter needs of its supervisor. */
export interface RestartOwner {
  readonly plan: SupervisorPlan;
  readonly node: SupervisorNode;
  readonly sequencer: StartStopSequencer;
  readonly children: ReadonlyMap<string, Child>;
  update(change: () => void): void;
}

/** Keeps track of the children that have failed, and grants their restarts from the budget. */
export class Restarter {
  readonly budget: RestartBudget;
  /** Those that await a decision, in order of failing. */
  private readonly undecided = new Set<Child>();
  /** Those whose restart was granted, until they are running or have failed again. */
  private readonly granted = new Set<Child>();
  /** Under `oneForOne`, those that can start now. They do not wait for one another. */
  private readonly due = new Set<Child>();
  private waitTimer: Timer | undefined = undefined;
  /** A failure has waited for as long as it may. */
  isOverdue = false;

  constructor(private readonly owner: RestartOwner) {
    this.budget = new RestartBudget(owner.plan);
  }

  get hasUndecided(): boolean {
    return this.undecided.size > 0;
  }

  get isRestarting(): boolean {
    return this.granted.size > 0;
  }

  childMoved(child: Child): void {
    if (child.state === 'due' && this.owner.plan.strategy === 'oneForOne') this.due.add(child);
    else this.due.delete(child);
    if (!child.mustStart || child.state === 'awaitingDecision') this.granted.delete(child);
    if (child.state === 'awaitingDecision') this.undecided.add(child);
    else if (this.undecided.delete(child) && !this.hasUndecided) this.endWait();
  }

  startDue(): void {
    for (const child of this.due) child.send('start');
  }

  /** Sets `isOverdue` in time, unless every failure has been decided by then. */
  limitWait(): void {
    const expire = (): void => this.owner.update(() => (this.isOverdue = true));
    this.waitTimer ??= clock.startTimer(LONGEST_WAIT_MS, expire, undefined);
  }

  /** Grants a restart for each failure. Returns the error to give up with, if the budget runs out. */
  decide(): Error | undefined {
    const { plan, node } = this.owner;
    // A child that restarts with an earlier one's group leaves the set, and so costs nothing.
    for (const child of this.undecided) {
      const { name } = child.plan;
      const decision = this.budget.spend(name, child.exitCause, child.countFailure(plan.withinMs));
      if (decision.action === 'giveUp') {
        const error = this.budget.exhaustedBy(name);
        node.emit(name, { type: 'gaveUp', error });
        return error;
      }
      node.emit(name, { type: 'restarting', delayMs: decision.delayMs });
      this.restart(child, decision.delayMs);
    }
    return undefined;
  }

  private restart(failed: Child, delayMs: number): void {
    const { plan, children, sequencer } = this.owner;
    const group = groupOf(plan.strategy, children.values(), failed);
    this.granted.add(failed);
    for (const child of group) child.send('restart');
    // The rest of the group starts after its first child, so only that one needs a timer.
    const first = group.find((child) => !child.isLeaving);
    if (delayMs > 0 && first?.send('backOff')) {
      const resume = (): void => this.owner.update(() => first.send('backOffOver'));
      first.backoffTimer = this.budget.backOff(delayMs, resume);
    }
    if (plan.strategy !== 'oneForOne') sequencer.rebuild(children.values());
  }

  private endWait(): void {
    this.waitTimer?.cancel();
    this.waitTimer = undefined;
    this.isOverdue = false;
  }
}
