import {
  atomically,
  quote,
  requireCell,
  TaskCanceledError,
  unwatchSignal,
  watchSignal,
  whenSettled,
  type Task,
  type TaskDriver,
} from '../../core/index.js';
import { bodyOf } from '../children/bodies.js';
import type { Exit, Life } from '../children/life.js';
import { Pending } from '../pending.js';
import { signalOf, type ChildPlan, type SupervisorPlan } from '../plan.js';
import type { Branch } from './branch.js';
import { Child, type ChildWatcher } from './child.js';
import { describeWait } from './describe-wait.js';
import { reportExit, responseTo } from './exits.js';
import { Lineup } from './lineup.js';
import { Lifecycle } from './machine.js';
import { Recovery, type Recovering } from './recovery.js';

/** Work that is no child, but that a stop cancels and waits for first. */
export interface Job {
  readonly task: Task<unknown>;
  stop(): void;
}

/**
 * One run of a supervisor. Every change is made inside `atomically`, so users' subscribers and
 * listeners run only once it is whole, and ends with `advance`.
 */
export class Supervision implements ChildWatcher, Recovering {
  readonly children = new Map<string, Child>();
  readonly jobs = new Set<Job>();
  readonly lineup = new Lineup();
  readonly lifecycle = new Lifecycle();
  readonly recovery: Recovery;
  readonly completion: Pending<void>;
  private onStarted: (() => void) | undefined = undefined;
  private conclude = (): void => this.completion.resolve();

  constructor(
    readonly plan: SupervisorPlan,
    readonly branch: Branch,
    signal: AbortSignal | undefined,
  ) {
    branch.supervision = this;
    this.recovery = new Recovery(this);
    this.completion = new Pending(
      { name: plan.name, signal },
      () => describeWait(this),
      () => this.end('stop', () => this.completion.cancel()),
    );
  }

  /** Starts the children. A failure, a cancel or a time-out ends the task once they have stopped. */
  start<T>(result: T): Task<T> {
    const { name, timeoutMs, children } = this.plan;
    const { task: completion } = this.completion;
    const starting = new Pending<T>(
      { name: `${name} start`, timeoutMs },
      () => describeWait(this),
      (reason) => completion.cancel(reason),
    );
    this.onStarted = () => starting.resolve(result);
    whenSettled(requireCell('Supervisor', completion), {
      settled: () => this.onStarted && starting.reject(completion.error),
    });
    atomically(() => {
      if (!this.completion.isCancelRequested) for (const child of children) this.enlist(child);
      else this.end('stop', () => this.completion.cancel());
      this.advance();
    }, undefined);
    return starting.task;
  }

  enlist(plan: ChildPlan, arrival?: TaskDriver<unknown>): Child {
    const address = this.branch.addressOf(plan);
    const child = new Child(plan, address, bodyOf(plan, address, Supervision), this);
    child.arrival = arrival;
    this.children.set(plan.name, child);
    this.lineup.append(child);
    child.markForRestart();
    const signal = signalOf(plan);
    if (signal?.aborted) this.dismiss(child);
    else if (signal !== undefined) watchSignal(signal, child, (each) => this.remove(each));
    return child;
  }

  /** Marks a child to be dropped for good when its turn to stop comes. */
  dismiss(child: Child, mayReturn = false): void {
    child.markForLeaving(mayReturn);
    if (child.life === undefined) this.drop(child);
  }

  remove(child: Child): void {
    if (this.children.get(child.plan.name) !== child) return;
    this.dismiss(child);
    if (this.lifecycle.isUp) child.stop();
    this.advance();
  }

  stop(): void {
    this.end('stop', this.conclude);
  }

  fail(error: unknown): void {
    this.end('fail', () => this.completion.reject(error));
  }

  childStarted(child: Child): void {
    this.recovery.pending.delete(child);
    this.branch.emit(child.plan.name, { type: 'started', restarts: child.restarts });
    child.arrival?.trySucceed(child.address.ref);
    this.advance();
  }

  childEnded(child: Child, life: Life, exit: Exit): void {
    const response = responseTo(child, exit);
    const cause = reportExit(this.branch, child, life, exit, response);
    if (response === 'restart') this.recovery.hold(child, cause);
    else if (response === 'rest') child.address.target?.close();
    else if (response === 'drop') this.drop(child);
    else if (response === 'failStart' && child.arrival === undefined) this.fail(cause);
    else if (response === 'failStart') {
      if (!child.arrival?.tryFail(cause)) this.branch.log.reportIfUnheard(life.task, cause);
      this.drop(child);
    }
    this.advance();
  }

  /** Does whatever can be done without waiting. */
  advance(): void {
    const { lifecycle, lineup, recovery } = this;
    if (!lifecycle.isUp) {
      if (this.jobs.size === 0 && lineup.advance() && lifecycle.tryMove('allStopped')) this.close();
      return;
    }
    const isLinedUp = lineup.advance();
    if (lifecycle.state === 'starting' && isLinedUp) {
      lifecycle.tryMove('allStarted');
      this.onStarted?.();
      this.onStarted = undefined;
    }
    if (lifecycle.state === 'running' && recovery.pending.size > 0) lifecycle.tryMove('restart');
    else if (lifecycle.state === 'restarting' && recovery.pending.size === 0 && isLinedUp) {
      lifecycle.tryMove('allStarted');
    }
    if (!recovery.isHolding) return;
    const startsInARow = lifecycle.state === 'starting' || this.plan.strategy !== 'oneForOne';
    if (startsInARow && lineup.isStarting) return recovery.limitHold();
    recovery.decideAll();
    this.advance();
  }

  /** Its own parent has stopped waiting for it, so it stops waiting for its children. */
  abandon(): void {
    this.stop();
    for (const child of [...this.children.values()].reverse()) {
      child.stop();
      child.life?.abandon(`its supervisor ${quote(this.plan.name)} was`);
    }
  }

  private end(move: 'stop' | 'fail', conclude: () => void): void {
    atomically(() => {
      if (!this.lifecycle.tryMove(move)) return;
      this.conclude = conclude;
      const mayReturn = !this.branch.isRoot && !this.branch.isClosing;
      for (const child of this.children.values()) this.dismiss(child, mayReturn);
      this.lineup.rebuild([...this.children.values()]);
      for (const job of this.jobs) job.stop();
      this.advance();
    }, undefined);
  }

  private drop(child: Child): void {
    const { plan, address, arrival, departure } = child;
    const signal = signalOf(plan);
    if (signal !== undefined) unwatchSignal(signal, child);
    this.children.delete(plan.name);
    this.recovery.pending.delete(child);
    if (!child.mayReturn) address.target?.close();
    if (this.branch.isRoot) address.target?.dispose();
    if (arrival !== undefined || departure !== undefined) this.branch.forget(plan.name);
    if (arrival?.task.isCompleted === false) {
      arrival.tryCancel(
        new TaskCanceledError(`Child ${quote(plan.name)} was stopped before it had started.`),
      );
    }
    departure?.trySucceed();
  }

  private close(): void {
    if (this.branch.isRoot) this.branch.log.complete();
    this.conclude();
  }
}
