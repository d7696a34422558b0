import { clearInterval, setInterval } from 'node:timers';
import type { Redis, RedisOptions } from 'ioredis';
import type { Endpoint } from './endpoint.js';
import { endClient, onDuplicate, socketOf } from './ioredis-internals.js';
import { ReconnectDelays } from './reconnect-delays.js';
import { CHECK_MS, SilenceDetector } from './silence-detector.js';

const SENTINEL_TIMEOUT_MS = 2000;
/** For a client that mostly waits. Half of it is longer than BullMQ's longest blocking command. */
const PATIENT_SILENCE_MS = 24_000;
/** What `reconnectOnError` returns to have the command sent again on the new connection. */
const RECONNECT_AND_RESEND = 2;

export interface ClientGroupOptions {
  readonly keepsProgramAlive: boolean;
  /** The first client waits for messages, so long silences are usual. */
  readonly isSubscriber?: boolean;
  /** While this is false, a lost connection is not made again, and silence is not looked for. */
  isInUse(): boolean;
  onError(error: Error): void;
}

/** An ioredis client and the copies made of it. They follow the primary together, and end together. */
export class ClientGroup {
  readonly client: Redis;
  private readonly detectors = new Map<Redis, SilenceDetector>();
  private readonly delays = new ReconnectDelays();
  private isClosed = false;
  // Sockets live in real time, so this is no timer of the library's clock.
  private readonly interval = setInterval(() => this.checkSilence(), CHECK_MS).unref();

  constructor(
    private readonly endpoint: Endpoint,
    key: string,
    private readonly options: ClientGroupOptions,
  ) {
    this.client = endpoint.open(key, this.reliableSettings());
    this.adopt(this.client, options.isSubscriber ?? false);
    onDuplicate(this.client, (copy) => this.adopt(copy, true));
    this.client.on('error', (error: Error) => options.onError(error));
    this.client.on('end', () => this.close());
    // A copy that only waits would never notice that its server is the primary no more.
    this.client.on('close', () => {
      for (const each of this.detectors.keys()) if (each !== this.client) dropSocket(each);
    });
  }

  reconnect(): void {
    dropSocket(this.client);
  }

  /** Keeps commands back until the next reconnect, which the silence brings if nothing else does. */
  holdWrites(): void {
    if (this.client.status === 'ready') socketOf(this.client)?.cork();
  }

  close(): void {
    this.isClosed = true;
    clearInterval(this.interval);
    for (const client of this.detectors.keys()) endClient(client);
    this.detectors.clear();
  }

  private adopt(client: Redis, isPatient: boolean): void {
    const { silenceMs } = this.endpoint.timeouts;
    const readyLimitMs = isPatient ? PATIENT_SILENCE_MS : silenceMs;
    this.detectors.set(client, new SilenceDetector(client, silenceMs, readyLimitMs));
    client.on('error', () => undefined);
    if (this.isClosed) endClient(client);
    if (this.options.keepsProgramAlive) return;
    client.on('connect', () => socketOf(client)?.unref());
    if (client !== this.client) client.on('end', () => this.detectors.delete(client));
  }

  private checkSilence(): void {
    if (!this.options.isSubscriber && !this.options.isInUse()) return;
    for (const detector of this.detectors.values()) detector.check();
  }

  /** The settings that delivery depends on. They replace the user's. */
  private reliableSettings(): RedisOptions {
    const { endpoint, options } = this;
    const retryStrategy = (): number | null => (options.isInUse() ? this.delays.next() : null);
    return {
      lazyConnect: false,
      // A subscriber needs no data, and a sentinel's user may have no right to INFO.
      enableReadyCheck: !options.isSubscriber,
      enableOfflineQueue: true,
      enableAutoPipelining: false,
      autoResendUnfulfilledCommands: true,
      maxRetriesPerRequest: null,
      commandTimeout: undefined,
      socketTimeout: undefined,
      stringNumbers: false,
      readOnly: false,
      role: 'master',
      failoverDetector: false,
      // ioredis keeps a timer for this long even when the socket has already closed.
      disconnectTimeout: 0,
      retryStrategy,
      sentinelRetryStrategy: retryStrategy,
      sentinelCommandTimeout: endpoint.settings.sentinelCommandTimeout ?? SENTINEL_TIMEOUT_MS,
      reconnectOnError: (error) => {
        const hasMoved = endpoint.hasMoved(error);
        if (hasMoved) options.onError(error);
        return hasMoved && RECONNECT_AND_RESEND;
      },
    };
  }
}

function dropSocket(client: Redis): void {
  if (client.status === 'ready') socketOf(client)?.destroy();
}
