import { clock, quote, TaskDriver, type Timer, type WaitDescription } from '../core/index.js';
import { packError, unpack, type Packet } from '../serialization/index.js';
import { Call, type CallHolder } from './call.js';
import { exitErrorOf } from './exit-error.js';
import type { PoolSettings } from './options.js';
import type { ConnectionListener, WorkerConnection, WorkerExit } from './platform.js';
import { nextCallNumber, ReplyKind, type FreeKind, type Reply } from './protocol.js';
import { reportFault, teardownTimeout } from './faults.js';

// A kill takes a few milliseconds, except that of a thread inside a native call.
const ABANDON_AFTER_MS = 500;

/** What a worker's handle tells its group. */
export interface WorkerOwner {
  takeClaimed(ticket: number): Call;
  /** It has loaded, finished a call, or begun to retire. */
  workerChanged(worker: WorkerHandle): void;
  loadFailed(label: string, error: unknown): void;
  workerGone(worker: WorkerHandle): void;
}

/** The pool's side of one worker. */
export class WorkerHandle implements CallHolder, ConnectionListener {
  /** While `retiring` it runs its teardown. While `stopping` it has been killed. */
  state: 'loading' | 'ready' | 'retiring' | 'stopping' | 'gone' = 'loading';
  call: Call | undefined = undefined;
  readonly connection: WorkerConnection;
  private callNumber = 0;
  private callsTaken = 0;
  /** For whatever comes next: the end of an idle time or a grace period, or giving up on a kill. */
  private timer: Timer | undefined = undefined;
  /** What the call ends with once the worker has gone. */
  private stopError: unknown = undefined;

  constructor(
    private readonly owner: WorkerOwner,
    private readonly settings: PoolSettings,
    connect: (listener: ConnectionListener) => WorkerConnection,
  ) {
    this.connection = connect(this);
  }

  /** Whether it can take a call now. */
  get isFree(): boolean {
    return this.state === 'ready' && this.call === undefined && !this.hasReachedMaxCalls;
  }

  private get hasReachedMaxCalls(): boolean {
    return this.callsTaken >= this.settings.maxCallsPerWorker;
  }

  /** Sends a call to a free worker. If that fails, it faults the call and returns false. */
  trySend(call: Call): boolean {
    try {
      this.connection.send(nextCallNumber(this.callNumber), call.request);
    } catch (error) {
      call.fail(error);
      return false;
    }
    this.assign(call);
    return true;
  }

  cancel(call: Call): void {
    const { connection, callNumber, settings } = this;
    if (!call.isRunning && connection.tryWithdraw(callNumber)) call.driver.tryCancel();
    const reason = call.cancel?.reason;
    if (this.state !== 'ready' || !connection.tryCancel([callNumber, packError(reason)])) return;
    this.setTimer(settings.graceMs, () => this.stop(reason));
  }

  describe({ request: [handler], cancel }: Call): WaitDescription {
    const { graceMs } = this.settings;
    const kill = graceMs === Infinity ? '' : ` and is killed after ${graceMs} ms`;
    const note = cancel === undefined ? '' : `, which has been asked to stop${kill}`;
    return { text: `the handler ${quote(handler)} on ${this.connection.label}${note}` };
  }

  /** Retires a worker that has no call: now if it has had its share, or else after `idleMs`. */
  retireWhenDue(): void {
    if (this.state !== 'ready' || this.call !== undefined) return;
    if (this.hasReachedMaxCalls) return this.retire();
    if (this.timer !== undefined || this.settings.idleMs === Infinity) return;
    this.timer = clock.startBackgroundTimer(
      this.settings.idleMs,
      () => {
        this.retire();
        this.owner.workerChanged(this);
      },
      undefined,
    );
  }

  /** Ends a worker that has no call, after its teardown if the pool has one. */
  retire(): void {
    const { teardown, graceMs } = this.settings;
    if (this.call !== undefined) return;
    if (teardown === undefined) return this.stop();
    if (this.state === 'ready') {
      const driver = TaskDriver.forWork<unknown>({ name: teardown });
      const call = new Call(driver, [teardown, undefined, undefined, true], 0);
      driver.waitFor(call);
      if (!this.trySend(call)) return this.stop();
      this.state = 'retiring';
      this.setTimer(graceMs, () => this.stop(teardownTimeout(teardown, graceMs)));
      driver.runElsewhere();
    } else if (this.state === 'loading' && this.timer === undefined) {
      // Its module may have opened something already, so it gets time to finish loading.
      this.setTimer(graceMs, () => this.stop());
    }
  }

  received(reply: Reply): void {
    switch (reply[0]) {
      case ReplyKind.Progress:
        this.call?.driver.runElsewhere();
        return this.call?.driver.report(unpack(reply[1]));
      case ReplyKind.Unobserved:
        return reportFault(reply[2] ?? this.connection.label, unpack(reply[1]));
      case ReplyKind.Crashed:
        return this.crashed(unpack(reply[1]));
      default:
        this.finish(reply[0], reply[1], reply[2]);
        this.owner.workerChanged(this);
    }
  }

  crashed(error: unknown): void {
    const { state, call, connection } = this;
    if (state === 'stopping' || state === 'gone') return;
    this.stop(error);
    if (state === 'loading') this.owner.loadFailed(connection.label, error);
    else if (call === undefined) reportFault(connection.label, error);
  }

  exited(exit: WorkerExit): void {
    if (this.state === 'gone') return;
    if (this.state !== 'stopping')
      this.crashed(exitErrorOf(this.connection.label, this.activity, exit));
    const { call } = this;
    this.state = 'gone';
    this.call = undefined;
    this.clearTimer();
    call?.driver.runElsewhere();
    if (call?.isRunning) call.fail(this.stopError);
    this.owner.workerGone(this);
  }

  private get activity(): string {
    if (this.call !== undefined) return `running the handler ${quote(this.call.request[0])}`;
    return this.state === 'loading' ? 'loading its module' : 'idle';
  }

  private stop(error?: unknown): void {
    if (this.state === 'stopping' || this.state === 'gone') return;
    this.state = 'stopping';
    this.stopError = error;
    this.setTimer(ABANDON_AFTER_MS, () => this.connection.abandon());
    this.connection.kill();
  }

  private assign(call: Call): void {
    if (this.state === 'ready') this.clearTimer();
    this.callNumber = nextCallNumber(this.callNumber);
    this.callsTaken++;
    this.call = call;
    call.holder = this;
    if (call.cancel !== undefined) this.cancel(call);
  }

  // Settling a task runs its user's code, which may call the pool. So the state is updated first.
  private finish(kind: FreeKind, packet: Packet, ticket: number | undefined): void {
    const { call } = this;
    const next = ticket === undefined ? undefined : this.owner.takeClaimed(ticket);
    if (this.state === 'loading') this.state = 'ready';
    if (this.state === 'ready') this.clearTimer();
    else this.stop();
    this.call = undefined;
    if (call !== undefined) call.holder = undefined;
    if (next !== undefined) this.assign(next);
    if (call !== undefined) settle(call, kind, packet);
    next?.driver.runElsewhere();
  }

  private setTimer(ms: number, fire: () => void): void {
    this.clearTimer();
    if (ms !== Infinity) this.timer = clock.startTimer(ms, fire, undefined);
  }

  private clearTimer(): void {
    this.timer?.cancel();
    this.timer = undefined;
  }
}

function settle(call: Call, kind: FreeKind, packet: Packet): void {
  const { driver } = call;
  driver.runElsewhere();
  // A call that was withdrawn has settled already.
  if (!call.isRunning) return;
  if (kind === ReplyKind.Returned) driver.returned(unpack(packet));
  else driver.threw(kind === ReplyKind.Threw ? unpack(packet) : call.cancel?.reason);
}
