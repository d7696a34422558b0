import { clock, quote, type Timer, type WaitDescription } from '../../core/index.js';
import { packError, unpack, type Packet } from '../../serialization/index.js';
import type { Call, Place } from './call.js';
import { WorkerExitError } from './exit-error.js';
import type { Exit, Link, LinkListener } from './links/link.js';
import { Said, type Reply } from './protocol.js';
import { turnAfter } from './turns.js';

// A kill takes a few milliseconds, except that of a thread inside a native call.
const ABANDON_AFTER_MS = 500;

/** What a member tells its crew. */
export interface Roster {
  takeClaimed(ticket: number): Call;
  /** It has loaded, or finished a call. */
  changed(member: Member): void;
  /** A worker ended by itself, while no call was on it. */
  failed(label: string, error: unknown, whileLoading: boolean): void;
  gone(member: Member): void;
}

/** The pool's side of one worker. */
export class Member implements Place, LinkListener {
  state: 'loading' | 'ready' | 'stopping' | 'gone' = 'loading';
  call: Call | undefined = undefined;
  readonly link: Link;
  private turn = 0;
  private timer: Timer | undefined = undefined;
  /** What the call ends with once the worker has gone. */
  private lastError: { readonly error: unknown } | undefined = undefined;
  /** Why a value of the present call could not be read. The call faults with it. */
  private readError: TypeError | undefined = undefined;

  constructor(
    private readonly roster: Roster,
    private readonly graceMs: number,
    connect: (listener: LinkListener) => Link,
  ) {
    this.link = connect(this);
  }

  get isIdle(): boolean {
    return this.state === 'ready' && this.call === undefined;
  }

  start(call: Call): void {
    try {
      this.link.send(turnAfter(this.turn), call.request);
    } catch (error) {
      return call.fail(error);
    }
    this.assign(call);
    call.driver.runElsewhere();
  }

  cancel(call: Call): void {
    const reason = call.cancel?.reason;
    if (this.state !== 'ready' || !this.link.tryCancel([this.turn, packError(reason)])) return;
    if (this.graceMs === Infinity) return;
    this.timer = clock.startTimer(this.graceMs, (error) => this.stop({ error }), reason);
  }

  describe({ request: [handler], cancel }: Call): WaitDescription {
    const kill = this.graceMs === Infinity ? '' : ` and is killed after ${this.graceMs} ms`;
    const note = cancel === undefined ? '' : `, which has been asked to stop${kill}`;
    return { text: `the handler ${quote(handler)} on ${this.link.label}${note}` };
  }

  stop(lastError?: { readonly error: unknown }): void {
    if (this.state === 'stopping' || this.state === 'gone') return;
    this.state = 'stopping';
    this.lastError = lastError;
    this.timer?.cancel();
    this.timer = clock.startTimer(ABANDON_AFTER_MS, (link) => link.abandon(), this.link);
    this.link.kill();
  }

  said([said, value, ticket]: Reply): void {
    if (said === Said.Progress) return this.report(this.read(value, 'progress'));
    const copy = this.read(value, said === Said.Returned ? 'output' : 'An error');
    if (said === Said.Crashed) return this.crash(copy);
    if (said !== Said.Ready) this.finish(said, copy, ticket);
    else if (this.state === 'loading') this.state = 'ready';
    this.roster.changed(this);
  }

  exited(exit: Exit): void {
    if (this.state === 'gone') return;
    if (this.state !== 'stopping') this.crash(this.exitErrorOf(exit));
    const { call } = this;
    this.state = 'gone';
    this.call = undefined;
    this.timer?.cancel();
    call?.fail(this.lastError?.error);
    this.roster.gone(this);
  }

  private read(packet: Packet, subject: string): unknown {
    try {
      return unpack(packet, subject);
    } catch (error) {
      return (this.readError ??= error as TypeError);
    }
  }

  private report(progress: unknown): void {
    if (this.readError === undefined) this.call?.driver.report(progress);
  }

  private assign(call: Call): void {
    this.turn = turnAfter(this.turn);
    this.call = call;
    call.place = this;
    if (call.cancel !== undefined) this.cancel(call);
  }

  private finish(said: Said, value: unknown, ticket: number | undefined): void {
    const call = this.call as Call;
    const { readError } = this;
    const next = ticket === undefined ? undefined : this.roster.takeClaimed(ticket);
    if (this.state === 'ready') this.timer?.cancel();
    this.call = call.place = this.readError = undefined;
    if (next !== undefined) this.assign(next);
    if (said === Said.Threw) call.driver.threw(value);
    else if (readError !== undefined) call.driver.threw(readError);
    else if (said === Said.Returned) call.driver.returned(value);
    else call.driver.threw(call.cancel?.reason);
    next?.driver.runElsewhere();
  }

  private crash(error: unknown): void {
    const { state, call } = this;
    if (state === 'stopping') return;
    this.stop({ error });
    if (call === undefined) this.roster.failed(this.link.label, error, state === 'loading');
  }

  private exitErrorOf({ exitCode, signal, cause }: Exit): WorkerExitError {
    const how = signal === undefined ? `exited with code ${exitCode}` : `was ended by ${signal}`;
    const doing = this.call && `running the handler ${quote(this.call.request[0])}`;
    const when = doing ?? (this.state === 'loading' ? 'loading its module' : 'idle');
    const why = cause === undefined ? '' : ` ${cause.message}`;
    return new WorkerExitError(`The ${this.link.label} ${how} while ${when}.${why}`, {
      exitCode,
      signal,
      ...(cause && { cause }),
    });
  }
}
