import {
  clock,
  post,
  quote,
  TaskDriver,
  type Task,
  type TaskContext,
  type WaitDescription,
} from '../../core/index.js';
import { deserialize, serializeError } from '../../serialization/index.js';
import { WorkflowClaimError } from '../../workflow/index.js';
import type {
  Activity,
  ClaimedRun,
  Lease,
  ReadRequest,
  Release,
  RunUpdate,
} from '../backend/backend.js';
import { isMisfit, seedOf, type Versions } from './choose-machine.js';
import { Intake } from './intake.js';
import { LiveMachine } from './live-machine.js';
import type { Suspect } from './quarantine.js';
import type { Change, RunWriter } from './run-writer.js';

/** What a run needs of its host. */
export interface RunHost {
  readonly idleMs: number;
  /** Other runs are due, and there is no room for them. */
  readonly needsRoom: boolean;
  readonly isDraining: boolean;
  now(): number;
  /** Reads what is new for the run, and calls its `receive`. */
  refresh(run: HostedRun): void;
  /** The run has got past whatever may have killed its earlier hosts. */
  cleared(run: HostedRun): void;
}

/** One run on one host, from its claim until its lease has been given up or lost. */
export class HostedRun implements Suspect {
  private readonly driver: TaskDriver<void>;
  private readonly intake: Intake;
  private machine: LiveMachine | undefined = undefined;
  private stored: RunUpdate | undefined = undefined;
  private phase: 'waiting' | 'loading' | 'live' | 'ended' = 'waiting';
  /** A release that overrides whatever the machine would save. */
  private forcedRelease: Release | undefined = undefined;
  private workingAs: Activity = 'busy';
  private hasRestarts: boolean;
  private isChanged = true;
  private isSaving = false;
  private isNudged = false;
  private leaveAtMs = Infinity;
  /** By the store's clock. Deadlines up to then have had a read asked for. */
  private fedAt = 0;
  private wake: (() => void) | undefined = undefined;

  constructor(
    readonly claimed: ClaimedRun,
    readonly lease: Lease,
    private readonly versions: Versions,
    private readonly writer: RunWriter,
    private readonly host: RunHost,
  ) {
    this.hasRestarts = claimed.restarts > 0;
    this.intake = new Intake(claimed.id, () => host.now());
    this.driver = TaskDriver.forWork({ name: `${claimed.name} ${claimed.id}` });
    this.driver.waitFor({
      describe: () => this.describe(),
      cancelRequested: () => this.interrupt(),
      detach() {},
    });
    this.driver.run((context) => this.execute(context));
  }

  /** It settles once the run has left this host, and its steps have ended. */
  get task(): Task<void> {
    return this.driver.task;
  }

  get readRequest(): ReadRequest | undefined {
    if (this.phase === 'waiting' || this.phase === 'ended') return undefined;
    const { id, lease } = this.lease;
    return { id, lease, afterEvent: this.intake.lastRead, withRecord: this.phase === 'loading' };
  }

  load(): void {
    if (this.phase !== 'waiting') return;
    this.phase = 'loading';
    this.host.refresh(this);
  }

  async mark(activity: Activity): Promise<void> {
    this.workingAs = activity;
    if (this.phase !== 'ended' && !(await this.writer.write({ activity }))) this.drop();
  }

  receive(update: RunUpdate | undefined, readAt: number): void {
    if (this.phase === 'ended') return;
    try {
      if (update?.cancelReason !== undefined) this.machine?.stop(deserialize(update.cancelReason));
      if (update?.isLost) return this.drop();
      this.intake.receive(update?.events ?? [], readAt);
      if (this.intake.isBehind) this.host.refresh(this);
    } catch (damage) {
      return this.block(damage);
    }
    if (this.phase === 'loading') {
      this.phase = 'live';
      this.stored = update;
    }
    this.nudge();
  }

  /** Leaves memory now if it only waits. Returns whether it will. */
  evict(): boolean {
    const isSaved = this.phase === 'live' && !this.isChanged && !this.isSaving;
    if (!isSaved || !this.onlyWaits) return false;
    this.leaveAtMs = -Infinity;
    this.nudge();
    return true;
  }

  block(error: unknown): void {
    this.force({ status: 'blocked', error: serializeError(error), isMisfit: isMisfit(error) });
  }

  /** Cancels its steps, and hands it over as it was last saved. */
  interrupt(): void {
    this.force({ status: 'running', dueAt: 0 });
  }

  /** Stops it and writes nothing more, as the lease is gone. */
  drop(): void {
    this.phase = 'ended';
    this.writer.close();
    this.machine?.stop(new WorkflowClaimError(this.claimed.id, 'lost'));
    this.nudge();
  }

  /** Has it look again, once the events under way have been dealt with. */
  nudge(): void {
    if (this.isNudged) return;
    this.isNudged = true;
    post((run) => run.wakeUp(), this);
  }

  private wakeUp(): void {
    this.isNudged = false;
    // Held events are offered after each transition, also while a save is under way.
    if (this.isSaving) this.feed();
    this.wake?.();
  }

  private force(release: Release): void {
    this.forcedRelease ??= release;
    this.machine?.stop();
    this.nudge();
  }

  private async execute(context: TaskContext): Promise<void> {
    while (this.phase !== 'ended') {
      if (this.machine === undefined) this.open(context);
      this.feed();
      const { machine, forcedRelease } = this;
      if (forcedRelease !== undefined) await this.release(forcedRelease);
      else if (machine && (this.isChanged || this.isLeaving(machine))) await this.save(machine);
      else await this.sleep();
    }
    await this.machine?.whenStepsEnd();
  }

  private open(context: TaskContext): void {
    const { stored, intake, host } = this;
    if (host.isDraining) this.interrupt();
    if (stored === undefined || this.forcedRelease !== undefined) return;
    const { id } = this.claimed;
    const onChange = (): void => {
      this.isChanged = true;
      this.nudge();
    };
    this.stored = undefined;
    intake.trace = stored.trace;
    try {
      const seed = seedOf(id, this.versions, stored);
      this.machine = new LiveMachine({
        id,
        seed,
        record: stored.record,
        intake,
        context,
        onChange,
        now: () => host.now(),
      });
      this.machine.start();
    } catch (error) {
      this.block(error);
    }
  }

  private feed(): void {
    const { machine, host } = this;
    if (machine === undefined || host.isDraining) return;
    machine.feed();
    // A timer fires only after a read, which brings the store's time and any earlier event.
    this.fedAt = host.now();
    if (machine.nextDeadline <= this.fedAt) host.refresh(this);
  }

  private isLeaving(machine: LiveMachine): boolean {
    const { isDraining, needsRoom, idleMs } = this.host;
    if (isDraining) return !machine.hasStepsRunning;
    if (!this.onlyWaits) return false;
    return needsRoom || (this.isChanged ? idleMs === 0 : clock.elapsed() >= this.leaveAtMs);
  }

  /** If it left with its inbox half read, each host would read the same held events and no others. */
  private get onlyWaits(): boolean {
    return this.machine?.isResting === true && !this.intake.isBehind;
  }

  /** Saves the present state, and only then starts the steps that it has. */
  private async save(machine: LiveMachine): Promise<void> {
    const { change, launchSteps } = machine.checkpoint();
    const release = change?.release ?? (this.isLeaving(machine) ? machine.handOver() : undefined);
    const clearsRestarts = this.hasRestarts && machine.hasAdvanced;
    if (clearsRestarts) this.workingAs = 'busy';
    const activity = machine.isResting ? 'idle' : this.workingAs;
    this.isChanged = false;
    if (release !== undefined) return this.release(release, { clearsRestarts, ...change });
    if (change !== undefined || clearsRestarts || activity !== this.writer.activity) {
      this.isSaving = true;
      if (!(await this.writer.write({ activity, clearsRestarts, ...change }))) this.drop();
      this.isSaving = false;
    }
    if (clearsRestarts) {
      this.hasRestarts = false;
      this.host.cleared(this);
    }
    this.leaveAtMs = clock.elapsed() + this.host.idleMs;
    if (!this.host.isDraining) launchSteps();
  }

  private async release(release: Release, change?: Partial<Change>): Promise<void> {
    this.phase = 'ended';
    this.machine?.stop();
    await this.writer.write({ activity: 'idle', ...change, release });
  }

  private async sleep(): Promise<void> {
    const { machine, host } = this;
    const dueInMs = (machine?.nextDeadline ?? Infinity) - this.fedAt;
    const leaveInMs = this.onlyWaits ? this.leaveAtMs - clock.elapsed() : Infinity;
    const ms = Math.min(leaveInMs, dueInMs > 0 && !host.isDraining ? dueInMs : Infinity);
    const timer = ms < Infinity ? clock.startTimer(ms, (run) => run.nudge(), this) : undefined;
    await new Promise<void>((resolve) => (this.wake = resolve));
    timer?.cancel();
  }

  private describe(): WaitDescription {
    if (this.phase === 'waiting') return { text: 'its turn among the runs whose host died' };
    if (this.isSaving || this.machine === undefined) {
      return { text: `its store to ${this.isSaving ? 'save' : 'read'} ${quote(this.claimed.id)}` };
    }
    return this.machine.describe();
  }
}
