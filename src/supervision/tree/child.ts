import {
  captureAsyncContext,
  clock,
  onBehalfOf,
  quote,
  TaskCanceledError,
  type AsyncContext,
  type Task,
  type TaskDriver,
  type Timer,
} from '../../core/index.js';
import {
  ChildRun,
  type ChildBody,
  type ChildExit,
  type ChildRunListener,
} from '../children/child-run.js';
import { Mailbox } from '../messages/mailbox.js';
import type { ChildPlan } from '../plan.js';
import type { ChildInfo } from './child-info.js';
import { childMachine, type ChildEvent, type ChildState } from './child-machine.js';
import { nextState } from './next-state.js';
import { reportExit } from './report-exit.js';
import type { ChildAddress, SupervisorNode } from './supervisor-node.js';

/** What a child needs of its supervisor. */
export interface ChildParent {
  readonly node: SupervisorNode;
  readonly completion: { readonly task: Task<unknown> };
  /** The child's machine has moved. */
  childMoved(child: Child): void;
  /** Makes a change, and then lets the others go on. */
  update(change: () => void): void;
}

/** One child of one supervisor, through all its runs. Its state changes only by `childMachine`. */
export class Child implements ChildRunListener {
  state: ChildState = 'waiting';
  run: ChildRun | undefined = undefined;
  /** Why its last run ended, for the error of a supervisor that gives up. */
  exitCause: unknown = undefined;
  lastError: unknown = undefined;
  /** It is removed with a supervisor that may be restarted, so its messages are kept. */
  keepsMessages = false;
  /** The task of the `add` that brought it. */
  addRequest: TaskDriver<unknown> | undefined = undefined;
  /** The task that calls of `remove` wait for. */
  removeRequest: TaskDriver<void> | undefined = undefined;
  backoffTimer: Timer | undefined = undefined;
  private hasStarted = false;
  private runs = 0;
  private failures = 0;
  private startedAt = Infinity;
  /** That of whoever listed the child, not of whatever made it restart. */
  private readonly asyncContext: AsyncContext;

  constructor(
    readonly plan: ChildPlan,
    readonly address: ChildAddress,
    private readonly body: ChildBody,
    private readonly parent: ChildParent,
  ) {
    this.asyncContext = onBehalfOf(parent.completion.task, captureAsyncContext);
    address.target?.open();
  }

  /** Its run is to end, once its turn has come. */
  get mustStop(): boolean {
    return this.state.startsWith('stopping');
  }

  get isLeaving(): boolean {
    return this.state === 'stoppingForGood' || this.state === 'removed';
  }

  /** It has a start ahead of it, or is in one. */
  get mustStart(): boolean {
    return !this.isLeaving && this.state !== 'running' && this.state !== 'finished';
  }

  /** It is in its `init`, even if it has been asked to stop since. */
  get isStarting(): boolean {
    return this.run?.hasStarted === false;
  }

  get restarts(): number {
    return Math.max(this.runs - 1, 0);
  }

  /** Returns false, and does nothing, if the machine does not take `event` in this state. */
  send(event: ChildEvent): boolean {
    const state = this.stateAfter(event);
    if (state !== undefined) this.enter(state);
    return state !== undefined;
  }

  info(): ChildInfo {
    const { name, kind, restart } = this.plan;
    const { restarts, lastError } = this;
    return { name, kind, status: this.status(), restart, restarts, lastError };
  }

  /** Counts a failure, and gives the number in a row. A run of `healthyMs` begins a new row. */
  countFailure(healthyMs: number): number {
    if (clock.elapsed() - this.startedAt > healthyMs) this.failures = 0;
    return ++this.failures;
  }

  /** Asks its run to stop, if it is in a state for that. */
  stop(): void {
    const { run, address, plan } = this;
    if (!this.mustStop || run === undefined || run.wasAskedToStop) return;
    if (this.isLeaving && !this.keepsMessages) address.target?.beginClosing();
    run.stop(new TaskCanceledError(`Child ${quote(plan.name)} was stopped by its supervisor.`));
  }

  runStarted(): void {
    this.parent.update(() => {
      this.hasStarted = true;
      this.startedAt = clock.elapsed();
      this.parent.node.emit(this.plan.name, { type: 'started', restarts: this.restarts });
      this.addRequest?.trySucceed(this.address.ref);
      this.send('started');
    });
  }

  runEnded(run: ChildRun, exit: ChildExit): void {
    this.parent.update(() => {
      const state = this.stateAfter('error' in exit ? 'crash' : 'finish');
      this.setRun(undefined);
      reportExit(this.parent.node, this, run, exit, state);
      if (state !== undefined) this.enter(state);
    });
  }

  private stateAfter(event: ChildEvent): ChildState | undefined {
    const context = { restart: this.plan.restart, hasStarted: this.hasStarted };
    return nextState(childMachine, context, this.state, event);
  }

  private enter(state: ChildState): void {
    this.state = state;
    if (state !== 'backingOff' && state !== 'stoppingToBackOff') {
      this.backoffTimer?.cancel();
      this.backoffTimer = undefined;
    }
    if (state === 'starting') this.startRun();
    else if (state === 'finished') this.address.target?.close();
    else if (this.mustStart) this.address.target?.open();
    this.parent.childMoved(this);
  }

  private startRun(): void {
    this.runs++;
    this.startedAt = Infinity;
    const create = (): ChildRun => new ChildRun(this.plan, this.body, this);
    this.setRun(this.asyncContext.runInAsyncScope(create, undefined));
  }

  private setRun(run: ChildRun | undefined): void {
    this.run = run;
    if (this.address.target instanceof Mailbox) this.address.target.owner = run?.task;
  }

  private status(): ChildInfo['status'] {
    const { run, state } = this;
    if (run?.wasAskedToStop) return 'stopping';
    if (run !== undefined) return run.hasStarted ? 'running' : 'starting';
    if (state === 'waiting') return 'waiting';
    return this.mustStart ? 'restarting' : 'stopped';
  }
}
