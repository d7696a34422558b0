import type { Redis } from 'ioredis';
import { clock, type Timer } from '../../core/index.js';
import { RedisUnreachableError } from '../errors.js';
import {
  addressOf,
  closerOf,
  complaintOf,
  isLoginRefusal,
  isPassing,
  reliableSettings,
} from './client.js';
import type { Endpoint } from './connection.js';

export const SHUTDOWN_GRACE_MS = 5000;
const STEP_MS = 250;

interface Call {
  attempt(): void;
  reject(error: Error): void;
  isNeeded(): boolean;
}

interface LinkOptions {
  readonly lasting?: boolean;
  /** Whether anyone still waits for a call, unless the call says so itself. Default: always. */
  readonly isNeeded?: () => boolean;
}

/**
 * One connection, opened on first use, whose calls never wait for ever. Unless it is `lasting`, it
 * does not keep the program alive while idle, and reconnects only when there is something to send.
 */
export class Link {
  private current: Redis | undefined;
  private closeCurrent: (() => void) | undefined;
  private readonly calls = new Set<Call>();
  private readonly toRepeat: Call[] = [];
  private timer: Timer | undefined;
  private silentMs = 0;
  private longestSilenceMs = Infinity;
  private isClosed = false;
  private wasReached = false;
  private complaint: string | undefined;
  private readonly lasting: boolean;
  private readonly isNeeded: () => boolean;

  constructor(
    private readonly endpoint: Endpoint,
    { lasting = false, isNeeded = () => true }: LinkOptions = {},
  ) {
    this.lasting = lasting;
    this.isNeeded = isNeeded;
  }

  /** For commands that may wait without limit. */
  get client(): Redis {
    if (this.current?.status === 'end' && !this.isClosed) this.current = undefined;
    return (this.current ??= this.open());
  }

  get isReady(): boolean {
    return this.current?.status === 'ready';
  }

  /**
   * Rejects with `RedisUnreachableError` once Redis has been silent for too long. What `send` sends
   * may reach Redis twice, so it must be safe to repeat.
   */
  call<T>(send: (client: Redis) => Promise<T>, isNeeded = this.isNeeded): Promise<T> {
    return new Promise((resolve, reject) => {
      const { client } = this;
      const succeeded = (answer: T): void => {
        this.answered(call);
        resolve(answer);
      };
      const failed = (error: Error): void => {
        if (!this.calls.has(call)) return;
        if (isPassing(error)) {
          this.complaint = complaintOf(client, error);
          this.toRepeat.push(call);
          return;
        }
        this.answered(call);
        reject(new Error(`Redis at ${addressOf(client)} said: ${complaintOf(client, error)}.`));
      };
      const call: Call = {
        attempt: () => void send(client).then(succeeded, failed),
        reject,
        isNeeded,
      };
      this.calls.add(call);
      this.timer ??= this.nextStep();
      call.attempt();
    });
  }

  /** Holds writes back until the microtasks have run, so that many share one system call. */
  gatherWrites(): void {
    const stream = this.current?.stream;
    if (stream === undefined || stream.writableCorked > 0) return;
    stream.cork();
    process.nextTick(() => stream.uncork());
  }

  /** Sends what has been gathered, and what comes next, at once. */
  stopGathering(): void {
    this.current?.stream?.uncork();
  }

  /** From now on, a silent Redis is waited for only briefly. For shutting down. */
  hurry(): void {
    this.longestSilenceMs = SHUTDOWN_GRACE_MS;
  }

  /** Ends it for good. Calls under way reject, and so does any that comes late. */
  close(): void {
    this.isClosed = true;
    this.closeCurrent?.();
    this.rejectCalls(new RedisUnreachableError('The connection to Redis was closed.'));
  }

  private open(): Redis {
    const client = this.endpoint.open(reliableSettings(() => this.lasting || this.calls.size > 0));
    this.closeCurrent = closerOf(client);
    client.on('connect', () => this.lasting || client.stream.unref());
    client.on('ready', () => {
      this.wasReached = true;
      this.complaint = undefined;
    });
    client.on('error', (error: Error) => {
      if (client !== this.current) return;
      this.complaint = complaintOf(client, error);
      if (isLoginRefusal(error)) this.giveUp('refused the login');
    });
    if (this.isClosed) this.closeCurrent();
    return client;
  }

  private answered(call: Call): void {
    if (!this.calls.delete(call)) return;
    this.silentMs = 0;
    if (this.calls.size === 0) this.stopTimer();
  }

  private get limitMs(): number {
    const { connectTimeoutMs, reconnectTimeoutMs } = this.endpoint;
    return Math.min(this.wasReached ? reconnectTimeoutMs : connectTimeoutMs, this.longestSilenceMs);
  }

  // Silence is counted in steps, so that a blocked event loop is not taken for a silent Redis.
  private nextStep(): Timer {
    const stepMs = Math.max(0, Math.min(STEP_MS, this.limitMs - this.silentMs));
    return clock.startTimer(stepMs, (ms) => this.step(ms), stepMs);
  }

  private step(ms: number): void {
    this.silentMs += ms;
    if (this.silentMs >= this.limitMs) return this.giveUp(`gave no answer for ${this.limitMs} ms`);
    // Trying on for calls that have been canceled would keep the program alive.
    if (!this.isReady && ![...this.calls].some((call) => call.isNeeded())) {
      return this.giveUp('gave no answer');
    }
    this.timer = this.nextStep();
    for (const call of this.toRepeat.splice(0)) call.attempt();
  }

  private giveUp(problem: string): void {
    const detail = this.complaint === undefined ? '' : ` (${this.complaint})`;
    const error = new RedisUnreachableError(
      `Redis at ${addressOf(this.current as Redis)} ${problem}${detail}. Check that it is running, and that connection is right.`,
    );
    this.rejectCalls(error);
    if (this.lasting) return;
    // Otherwise it would still send what its callers have been told has failed.
    this.closeCurrent?.();
    this.current = undefined;
  }

  private rejectCalls(error: Error): void {
    this.stopTimer();
    this.silentMs = this.toRepeat.length = 0;
    for (const call of this.calls) call.reject(error);
    this.calls.clear();
  }

  private stopTimer(): void {
    this.timer?.cancel();
    this.timer = undefined;
  }
}
