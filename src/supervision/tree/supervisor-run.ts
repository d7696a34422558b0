import {
  cancelTask,
  ManualTask,
  quote,
  TaskCanceledError,
  unwatchSignal,
  watchSignal,
  whenSettled,
  type Task,
  type TaskDriver,
} from '../../core/index.js';
import { bodyOf } from '../children/bodies.js';
import { signalOf, type ChildPlan, type SupervisorPlan } from '../plan.js';
import { Child, type ChildParent } from './child.js';
import { describeChild, describeWait } from './describe-wait.js';
import { nextState } from './next-state.js';
import { Restarter, type RestartOwner } from './restarter.js';
import { StartStopSequencer } from './start-stop-sequencer.js';
import {
  STATUS_OF,
  supervisorMachine,
  type SupervisorMachineEvent,
  type SupervisorState,
} from './supervisor-machine.js';
import type { SupervisorNode } from './supervisor-node.js';

/** A fan-out, as its supervisor sees it. A stop cancels it and waits for it before any child. */
export interface RunningFanOut {
  readonly task: Task<unknown>;
  stop(): void;
}

/**
 * One run of a supervisor. Its state changes only by `supervisorMachine`, and every change comes in
 * through `update`, so users' subscribers never see half of one.
 */
export class SupervisorRun implements ChildParent, RestartOwner {
  state: SupervisorState = 'starting';
  readonly children = new Map<string, Child>();
  readonly fanOuts = new Set<RunningFanOut>();
  readonly sequencer = new StartStopSequencer();
  readonly restarter: Restarter;
  readonly completion: ManualTask<void>;
  /** Resolves the task of `start`. It is set until every child has had its first start. */
  private resolveStart: (() => void) | undefined = undefined;
  /** Why it gave up. */
  private error: unknown = undefined;

  constructor(
    readonly plan: SupervisorPlan,
    readonly node: SupervisorNode,
    signal: AbortSignal | undefined,
  ) {
    node.supervisor = this;
    this.restarter = new Restarter(this);
    this.completion = new ManualTask(
      { name: plan.name, signal },
      {
        describe: () => describeWait(this),
        cancelRequested: () => this.dispatch('cancel'),
        advance: () => this.advance(),
      },
    );
  }

  /** True until it begins to stop. */
  get isUp(): boolean {
    const status = STATUS_OF[this.state];
    return status === 'running' || status === 'starting' || status === 'restarting';
  }

  /** Starts the children. A failure, a cancel or a time-out ends the task once they have stopped. */
  start<T>(result: T): Task<T> {
    const { name, timeoutMs, children } = this.plan;
    const { task: completion } = this.completion;
    const starting = new ManualTask<T>(
      { name: `${name} start`, timeoutMs },
      {
        describe: () => describeWait(this),
        cancelRequested: (reason) => cancelTask(completion, reason),
      },
    );
    this.resolveStart = () => starting.resolve(result);
    whenSettled(completion, {
      settled: () => this.resolveStart && starting.reject(completion.error),
    });
    this.update(() => {
      if (this.completion.isCancelRequested) this.send('cancel');
      else for (const child of children) this.createChild(child);
    });
    return starting.task;
  }

  update(change?: () => void): void {
    this.completion.update(change);
  }

  /** Takes an event from outside, and does all that follows from it. */
  dispatch(event: 'stop' | 'cancel'): void {
    this.update(() => this.send(event));
  }

  /** Starts a child after the others. If `request` ends before the child has started, it is removed. */
  add(plan: ChildPlan, request: TaskDriver<unknown>): void {
    this.update(() => {
      this.node.forget(plan.name);
      const child = this.createChild(plan, request);
      request.waitFor({
        detach: () => {
          if (!request.task.isCompletedSuccessfully) this.remove(child);
        },
        describe: () => describeChild(child, 'start', child.run ? child : this.sequencer.blocker),
      });
      this.send('add');
    });
  }

  private createChild(plan: ChildPlan, addRequest?: TaskDriver<unknown>): Child {
    const address = this.node.addressOf(plan);
    const child = new Child(plan, address, bodyOf(plan, address, SupervisorRun), this);
    child.addRequest = addRequest;
    this.children.set(plan.name, child);
    this.sequencer.append(child);
    const signal = signalOf(plan);
    if (signal?.aborted) child.send('remove');
    else if (signal !== undefined) watchSignal(signal, child, (each) => this.remove(each));
    return child;
  }

  remove(child: Child): void {
    this.update(() => {
      child.keepsMessages = false;
      child.send('remove');
      if (this.isUp) child.stop();
    });
  }

  /** Its own parent has stopped waiting for it, so it stops waiting for its children. */
  abandon(): void {
    this.dispatch('cancel');
    for (const child of [...this.children.values()].reverse()) {
      child.stop();
      child.run?.abandon(`its supervisor ${quote(this.plan.name)} was`);
    }
  }

  childMoved(child: Child): void {
    this.restarter.childMoved(child);
    if (child.state === 'removed') this.release(child);
    else if (child.state === 'failedToStart') {
      // The failure of an added child is for the caller of `add`, and costs the supervisor nothing.
      if (child.addRequest === undefined) this.giveUp(child.exitCause);
      else child.send('remove');
    }
  }

  /** Does whatever can be done without waiting, and tells the machine what it finds. */
  private advance(): void {
    const { sequencer, restarter } = this;
    if (!this.isUp) {
      if (this.fanOuts.size === 0 && sequencer.advance()) this.send('allStopped');
      return;
    }
    if (this.state === 'deciding') return;
    restarter.startDue();
    const awaitsRestart = this.state === 'restarting' && restarter.isRestarting;
    if (sequencer.advance() && !awaitsRestart) this.send('allStarted');
    if (!restarter.hasUndecided) return;
    const isStalled = sequencer.isStalled || restarter.isOverdue;
    if (this.send('childFailed') || (isStalled && this.send('stalled'))) this.advance();
    else restarter.limitWait();
  }

  /** Returns false, and does nothing, if the machine does not take `event` in this state. */
  private send(event: SupervisorMachineEvent): boolean {
    const context = { strategy: this.plan.strategy, hasStarted: this.resolveStart === undefined };
    const state = nextState(supervisorMachine, context, this.state, event);
    if (state !== undefined) this.enter(state);
    return state !== undefined;
  }

  private enter(state: SupervisorState): void {
    this.state = state;
    switch (state) {
      case 'running':
        this.resolveStart?.();
        this.resolveStart = undefined;
        return;
      case 'deciding': {
        const error = this.restarter.decide();
        return error === undefined ? void this.send('restart') : this.giveUp(error);
      }
      case 'stopping':
      case 'canceling':
      case 'failing':
        return this.removeAll();
      case 'stopped':
      case 'canceled':
      case 'failed':
        if (this.node.isRoot) this.node.log.complete();
        if (state === 'failed') return this.completion.reject(this.error);
        return state === 'canceled' ? this.completion.cancel() : this.completion.resolve();
    }
  }

  private giveUp(error: unknown): void {
    this.error = error;
    this.send('giveUp');
  }

  private removeAll(): void {
    const mayRestart = !this.node.isRoot && !this.node.isClosing;
    for (const child of this.children.values()) {
      if (!child.isLeaving) child.keepsMessages = mayRestart;
      child.send('remove');
    }
    this.sequencer.rebuild(this.children.values());
    for (const fanOut of this.fanOuts) fanOut.stop();
  }

  /** Lets go of a child that has been removed. */
  private release(child: Child): void {
    const { plan, address, addRequest, removeRequest } = child;
    const signal = signalOf(plan);
    if (signal !== undefined) unwatchSignal(signal, child);
    this.children.delete(plan.name);
    if (!child.keepsMessages) address.target?.close();
    if (this.node.isRoot) address.target?.dispose();
    if (addRequest !== undefined || removeRequest !== undefined) this.node.forget(plan.name);
    if (addRequest?.task.isCompleted === false) {
      addRequest.tryCancel(
        new TaskCanceledError(`Child ${quote(plan.name)} was stopped before it had started.`),
      );
    }
    removeRequest?.trySucceed();
  }
}
