import { Heartbeat } from '../../coordination/index.js';
import {
  captureAsyncContext,
  clock,
  describeError,
  quote,
  settlementOf,
  warnOnce,
  whenSettled,
} from '../../core/index.js';
import { withinTrace } from '../../executors/index.js';
import type {
  Backend,
  ClaimedRun,
  Notice,
  ReadRequest,
  Save,
  SaveReply,
} from '../backend/backend.js';
import { Batcher } from '../batcher.js';
import { WatchList } from '../watch-list.js';
import type { Versions } from './choose-machine.js';
import { Claimer, type ClaimingHost } from './claimer.js';
import { HostedRun, type RunHost } from './hosted-run.js';
import { Purger } from './purger.js';
import { Quarantine } from './quarantine.js';
import { RunWriter } from './run-writer.js';
import { StoreClock } from './store-clock.js';

/** After `leaseMs`, how long a drain waits for steps to heed their signals, and for the last writes. */
const MAX_GRACE_MS = 1000;
/** A carrier that names no trace, so that runs do not all join that of their host. */
const NO_TRACE = '{}';

export interface HostSettings {
  readonly backend: Backend;
  readonly machines: ReadonlyMap<string, Versions>;
  readonly concurrency: number;
  readonly leaseMs: number;
  readonly idleMs: number;
  readonly maxRestarts: number;
  readonly keepFinishedMs: number;
}

/** The runs that one `serveWorkflows` has in memory, and the store calls that they share. */
export class Host implements RunHost, ClaimingHost {
  readonly backend: Backend;
  readonly machines: ReadonlyMap<string, Versions>;
  readonly leaseMs: number;
  readonly idleMs: number;
  readonly storeClock = new StoreClock();
  /** Oldest first. A run that has lost its lease counts until its steps have ended. */
  readonly runs = new Set<HostedRun>();
  isDraining = false;
  private readonly latestById = new Map<string, HostedRun>();
  // A notice can come from inside a client's call, whose async context must not reach the steps.
  private readonly asyncContext = captureAsyncContext();
  private readonly saves: Batcher<Save, SaveReply>;
  private readonly reads: WatchList<HostedRun>;
  private readonly heartbeat: Heartbeat<HostedRun>;
  private readonly quarantine: Quarantine;
  private readonly claimer: Claimer;
  private readonly purger: Purger;
  private readonly stopListening: () => void;
  private answeredAtMs = -Infinity;
  private isClosed = false;

  /** `onFatal` gets an error of the store that will not pass. */
  constructor(
    private readonly settings: HostSettings,
    private readonly onFatal: (error: unknown) => void,
  ) {
    const { backend, machines, leaseMs, idleMs, maxRestarts, keepFinishedMs } = settings;
    [this.backend, this.machines, this.leaseMs, this.idleMs] = [backend, machines, leaseMs, idleMs];
    this.saves = new Batcher((saves) => backend.save(saves));
    this.reads = new WatchList({
      isShared: backend.isShared,
      size: () => this.runs.size,
      all: () => this.runs,
      read: (runs) => this.read(runs),
      failed: this.failed,
    });
    this.heartbeat = new Heartbeat(leaseMs, {
      renew: (runs) =>
        backend.renew(
          runs.map((run) => run.lease),
          leaseMs,
        ),
      lapse: (run) => run.drop(),
      maxBeatMs: Infinity,
      // Otherwise a step that blocks the event loop for a whole lease would be repeated for ever.
      ignoresPauses: true,
    });
    this.quarantine = new Quarantine(maxRestarts, leaseMs);
    this.claimer = new Claimer(this);
    this.purger = new Purger(backend, [...machines.keys()], keepFinishedMs, this.failed);
    this.stopListening = backend.listen((notice) => this.hear(notice));
    this.hear({ kind: 'anything' });
  }

  get room(): number {
    return this.settings.concurrency - this.runs.size;
  }

  get needsRoom(): boolean {
    return this.claimer.needsRoom;
  }

  now(): number {
    return this.storeClock.now();
  }

  refresh(run: HostedRun): void {
    this.reads.refresh(run);
  }

  cleared(run: HostedRun): void {
    this.quarantine.delete(run);
  }

  beforeClaim(): Promise<void> | undefined {
    return this.heartbeat.catchUp();
  }

  admit(claimed: readonly ClaimedRun[], lease: string): void {
    if (this.isClosed) return;
    const suspects: HostedRun[] = [];
    for (const each of claimed) {
      const run = this.asyncContext.runInAsyncScope(
        () => withinTrace(NO_TRACE, () => this.add(each, lease)),
        undefined,
      );
      if (each.restarts === 0) run.load();
      else if (this.quarantine.isGuilty(each)) run.block(killedHostsError(each));
      else suspects.push(run);
    }
    if (!this.isDraining) this.quarantine.add(suspects);
  }

  makeRoom(count: number): void {
    for (const run of this.runs) if (run.evict() && --count === 0) return;
  }

  answered(): void {
    this.answeredAtMs = clock.elapsed();
  }

  readonly failed = (error: unknown): void => {
    if (!this.backend.isTransient(error)) return this.onFatal(error);
    if (this.isDraining || clock.elapsed() - this.answeredAtMs < this.leaseMs) return;
    const message = `serveWorkflows cannot use its store (${describeError(error)}), and keeps trying.`;
    warnOnce(`host away since ${this.answeredAtMs}`, message);
  };

  /** Takes no more work, gives steps `leaseMs` to end, and hands every run over. */
  async drain(): Promise<void> {
    this.isDraining = true;
    const lastLooks = Promise.all([this.claimer.stop(), this.purger.stop()]);
    for (const run of this.runs) run.nudge();
    const ended = lastLooks.then(() =>
      Promise.all([...this.runs].map((run) => settlementOf(run.task))),
    );
    await within(this.leaseMs, ended);
    for (const run of this.runs) run.interrupt();
    await within(Math.min(this.leaseMs, MAX_GRACE_MS), ended);
  }

  /** Stops at once. Leases that are still held end by themselves. */
  close(): void {
    this.isClosed = this.isDraining = true;
    this.stopListening();
    for (const poller of [this.claimer, this.purger, this.reads]) void poller.stop();
    for (const run of this.runs) {
      run.drop();
      this.heartbeat.delete(run);
      this.quarantine.delete(run);
    }
  }

  private add(claimed: ClaimedRun, token: string): HostedRun {
    const { id, name, restarts } = claimed;
    const lease = { id, lease: token };
    const writer = new RunWriter(lease, restarts === 0 ? 'busy' : 'idle', this.saves, this.failed);
    const run = new HostedRun(claimed, lease, this.machines.get(name) as Versions, writer, this);
    this.latestById.get(id)?.drop();
    this.latestById.set(id, run);
    this.runs.add(run);
    if (this.backend.isShared) this.heartbeat.add(run);
    whenSettled(run.task, { settled: () => this.remove(run) });
    return run;
  }

  private remove(run: HostedRun): void {
    this.runs.delete(run);
    if (this.latestById.get(run.lease.id) === run) this.latestById.delete(run.lease.id);
    this.heartbeat.delete(run);
    if (run.claimed.restarts > 0) this.quarantine.delete(run);
    if (this.needsRoom) this.claimer.wake();
  }

  private hear(notice: Notice): void {
    const { kind } = notice;
    const run = 'id' in notice ? this.latestById.get(notice.id) : undefined;
    if (run?.readRequest !== undefined) this.refresh(run);
    if (kind === 'anything') this.reads.refreshAll();
    if (kind === 'anything' || kind === 'finished') this.purger.wake();
    if (!('id' in notice)) this.claimer.wake(kind === 'misfit');
  }

  private async read(candidates: readonly HostedRun[]): Promise<void> {
    const runs = candidates.filter((run) => run.readRequest !== undefined);
    if (runs.length === 0) return;
    const requests = runs.map((run) => run.readRequest as ReadRequest);
    const { now, updates } = await this.storeClock.timing(() => this.backend.read(requests));
    const byIndex = new Map(updates.map((update) => [update.index, update]));
    for (const [index, run] of runs.entries()) run.receive(byIndex.get(index), now);
  }
}

function killedHostsError({ id, restarts }: ClaimedRun): Error {
  return new Error(
    `Workflow ${quote(id)} has killed its host ${restarts} times, which reaches maxRestarts. Fix the step or the action that it was running, and retry it.`,
  );
}

function within(ms: number, work: Promise<unknown>): Promise<unknown> {
  return new Promise((resolve) => {
    const timer = clock.startTimer(ms, resolve, undefined);
    void work.then(resolve).finally(() => timer.cancel());
  });
}
