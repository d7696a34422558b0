import type { Socket } from 'node:net';
import type { Redis } from 'ioredis';
import { inMacrotask } from '../../core/index.js';
import { RedisUnreachableError } from '../errors.js';
import { runScript, type Script, type ScriptArguments } from '../script.js';
import { ClientGroup } from './client-group.js';
import type { Endpoint } from './endpoint.js';
import { hasUnanswered, socketOf } from './ioredis-internals.js';
import { PendingCalls } from './pending-calls.js';
import { isLoginRefusal } from './replies.js';
import { watchFailovers } from './sentinel.js';
import { Subscription } from './subscription.js';

export const SHUTDOWN_GRACE_MS = 5000;
/** About how long Sentinel takes to promote a replica. */
const PROMOTION_MS = 1000;

interface ManagedConnectionOptions {
  /** Stays connected and keeps the program alive until it is closed, as a server does. */
  readonly isPermanent?: boolean;
  /** Whether anyone still waits for a call, unless the call says so itself. Default: always. */
  isNeeded?(): boolean;
  /** A socket failed, or a command had to be sent elsewhere. It is dealt with already. */
  onError?(error: Error): void;
}

/**
 * A connection to whichever Redis is the primary for the keys that begin with `prefix`. It opens
 * on first use, and its calls never wait for ever. Unless it is permanent, it does not keep the
 * program alive while idle, and reconnects only when there is something to send.
 */
export class ManagedConnection {
  private group: ClientGroup | undefined;
  private blocking: Redis | undefined;
  private readonly calls: PendingCalls;
  private gathering: Socket | undefined;
  private failoverWatches: readonly Subscription[] = [];
  private readonly subscriptions = new Set<Subscription>();
  private readonly routingKeys: readonly string[];
  private longestWaitMs = Infinity;
  private isClosed = false;
  private wasReached = false;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly prefix: string,
    private readonly options: ManagedConnectionOptions = {},
  ) {
    // This key never exists, so Redis turns a script away while its slot is split between two nodes.
    this.routingKeys = endpoint.isCluster ? [`${prefix}:%route`] : [];
    this.calls = new PendingCalls(endpoint, {
      limitMs: () => this.limitMs,
      isReady: () => this.isReady,
      gaveUp: () => options.isPermanent || this.disconnect(),
    });
  }

  /** For commands that may wait without limit. */
  get client(): Redis {
    if (this.group?.client.status === 'end' && !this.isClosed) this.disconnect();
    return (this.group ??= this.open()).client;
  }

  /** A second client, for one blocking command of at most 10 seconds at a time. It may reject. */
  get blockingClient(): Redis {
    if (this.blocking?.status === 'end' && !this.isClosed) this.blocking = undefined;
    return (this.blocking ??= this.client.duplicate());
  }

  get isReady(): boolean {
    return this.group?.client.status === 'ready';
  }

  /**
   * Waits through outages and failovers, and rejects with `RedisUnreachableError` if one lasts too
   * long. What `send` sends may reach Redis twice, so it must be safe to repeat.
   */
  call<T>(send: (client: Redis) => Promise<T>, isNeeded = this.options.isNeeded): Promise<T> {
    if (this.isClosed) return Promise.reject(closedError());
    return this.calls.add(() => send(this.client), isNeeded);
  }

  /** As `call`, for a script. */
  run<Answer>(script: Script, values: ScriptArguments, isNeeded?: () => boolean): Promise<Answer> {
    return this.call((client) => runScript(client, script, this.routingKeys, values), isNeeded);
  }

  /** Resolves once Redis has answered every command on `client`, and those that its answers led to. */
  async whenQuiet(): Promise<void> {
    do {
      await this.call((client) => client.ping());
      await new Promise<void>((resolve) => inMacrotask(resolve));
    } while (hasUnanswered(this.client));
  }

  /** Listens until this is closed. Messages that are sent during a reconnect are lost. */
  subscribe(
    channel: string,
    onMessage: (text: string) => void,
    onRefused: (error: Error) => void,
  ): void {
    if (this.isClosed) return;
    this.subscriptions.add(
      new Subscription(this.endpoint, [channel], {
        onMessage,
        onRefused: (error) => onRefused(this.endpoint.refusal(error)),
      }),
    );
  }

  /** Holds writes back until the microtasks have run, so that many share one system call. */
  gatherWrites(): void {
    if (this.gathering !== undefined) return;
    this.gathering = this.group && socketOf(this.group.client);
    this.gathering?.cork();
    process.nextTick(() => this.stopGathering());
  }

  /** Sends what has been gathered, and what comes next, at once. */
  stopGathering(): void {
    this.gathering?.uncork();
    this.gathering = undefined;
  }

  /** From now on, a silent Redis is waited for only briefly. For shutting down. */
  hurry(): void {
    this.longestWaitMs = SHUTDOWN_GRACE_MS;
  }

  /** Ends it for good. Calls under way reject, and so does any that comes late. */
  close(): void {
    this.isClosed = true;
    this.group?.close();
    for (const each of [...this.subscriptions, ...this.failoverWatches]) each.close();
    this.calls.rejectAll(closedError());
  }

  private get limitMs(): number {
    const { connectTimeoutMs, reconnectTimeoutMs } = this.endpoint.timeouts;
    return Math.min(this.wasReached ? reconnectTimeoutMs : connectTimeoutMs, this.longestWaitMs);
  }

  private open(): ClientGroup {
    const { isPermanent = false } = this.options;
    const group = new ClientGroup(this.endpoint, this.prefix, {
      keepsProgramAlive: isPermanent,
      isInUse: () => isPermanent || this.calls.size > 0,
      onError: (error) => {
        if (group !== this.group) return;
        this.calls.noteProblem(error);
        this.options.onError?.(error);
        if (isLoginRefusal(error)) this.calls.giveUp('refused the login');
      },
    });
    group.client.on('ready', () => {
      if (group === this.group && !this.isClosed) this.connected();
    });
    if (this.isClosed) group.close();
    return group;
  }

  private connected(): void {
    // The primary may have changed, and a subscriber of the old one would hear nothing.
    if (this.wasReached) for (const subscription of this.subscriptions) subscription.reconnect();
    else this.followFailovers();
    this.wasReached = true;
  }

  private followFailovers(): void {
    // An owner that can bear no more silence than this could lose its leases by waiting.
    const canWait = this.endpoint.timeouts.silenceMs > PROMOTION_MS;
    this.failoverWatches = watchFailovers(this.endpoint, {
      began: () => canWait && this.group?.holdWrites(),
      ended: () => this.group?.reconnect(),
    });
  }

  // After calls have been given up, this keeps ioredis from sending them after all.
  private disconnect(): void {
    this.group?.close();
    this.group = this.blocking = undefined;
  }
}

function closedError(): RedisUnreachableError {
  return new RedisUnreachableError('The connection to Redis was closed.');
}
