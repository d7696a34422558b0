import { randomUUID } from 'node:crypto';
import { clock } from '../../core/index.js';
import { longestIntervalMs, type Limits, type Rate } from '../../schedulers/index.js';
import type { Endpoint } from '../connection/endpoint.js';
import { ManagedConnection } from '../connection/managed-connection.js';
import type { Lease } from './lease.js';
import { SYNC_SCRIPT } from './lua/sync.js';
import { prefixOf } from './names.js';
import type { Receipt, ScopeLimits, Settings, SyncReply, SyncRequest, Wake } from './protocol.js';
import { WakeListener } from './wake-listener.js';

/** A dead process's unused grants hold up the rate for this long, so it is kept short. */
const SHORTEST_GRANT_MS = 1000;
const ROUND_TRIPS_IN_A_GRANT = 4;
/** How many beats the members get, after a loss of data, to report their running bodies. */
const BEATS_TO_RECOVER = 1.5;

export interface SharedSettings extends Limits {
  readonly name: string;
  readonly endpoint: Endpoint;
  readonly leaseMs: number;
}

export interface LimitClientOwner {
  /** Whether a call is still worth reconnecting for. */
  needsRedis(): boolean;
  isWaiting(): boolean;
  woken(wake: Wake): void;
  /** Wakes may have been missed, and Redis may be away. */
  interrupted(): void;
}

/** A reply, with its times on `clock.elapsed()`. */
export interface Answer extends SyncReply {
  readonly sentAt: number;
  readonly grantsEndAt: number;
  /** By Redis's clock, a whole lease has passed since the last call, as it has after a sleep. */
  readonly hasOutlivedLease: boolean;
}

/** A member's side of the protocol: it numbers and times the calls, and listens for wakes. */
export class LimitClient {
  readonly connection: ManagedConnection;
  isCalling = false;
  lastSentAt = -Infinity;
  private readonly settingsText: string;
  private readonly listener: WakeListener;
  private sequence = 0;
  private roundTripMs = 0;
  private receipt: Receipt | undefined = undefined;
  private receiptEndsAt = 0;
  private redisClock = Infinity;
  /** Wakes that came during a call. They may be newer than its answer, so they are applied after it. */
  private heldWakes: string[] = [];

  constructor(
    private readonly settings: SharedSettings,
    private readonly lease: Lease,
    private readonly owner: LimitClientOwner,
  ) {
    const fixed = settingsOf(settings, lease);
    this.settingsText = JSON.stringify(fixed);
    this.connection = new ManagedConnection(settings.endpoint, fixed.prefix, {
      isNeeded: () => owner.needsRedis(),
    });
    this.listener = new WakeListener(this.connection, `${fixed.prefix}:wake:${fixed.member}`, {
      isWaiting: () => owner.isWaiting(),
      interrupted: () => owner.interrupted(),
      woken: (text) => {
        this.heldWakes.push(text);
        if (!this.isCalling) this.deliverWakes();
      },
    });
  }

  /** Calls the script, and then exactly one of the two callbacks. */
  sync(
    parts: Pick<SyncRequest, 'scopes' | 'wants' | 'spareWeight' | 'pauseMs' | 'readsWakes'>,
    answered: (answer: Answer) => void,
    failed: (error: unknown) => void,
  ): void {
    const sentAt = (this.lastSentAt = clock.elapsed());
    const { roundTripMs } = this;
    const wantedMs = Math.max(SHORTEST_GRANT_MS, ROUND_TRIPS_IN_A_GRANT * roundTripMs);
    const startWithinMs = Math.min(wantedMs, this.lease.trustedMs);
    const request: SyncRequest = {
      sequence: ++this.sequence,
      startWithinMs,
      roundTripMs,
      receipt: sentAt < this.receiptEndsAt ? this.receipt : undefined,
      checksRights: this.receipt === undefined,
      ...parts,
    };
    this.isCalling = true;
    this.connection.run<string>(SYNC_SCRIPT, [this.settingsText, JSON.stringify(request)]).then(
      (text) => {
        this.isCalling = false;
        answered(this.toAnswer(JSON.parse(text) as SyncReply, sentAt, startWithinMs));
        this.deliverWakes();
        if (this.owner.isWaiting()) this.listener.listen();
      },
      (error: unknown) => {
        this.isCalling = false;
        failed(error);
      },
    );
  }

  private toAnswer(reply: SyncReply, sentAt: number, startWithinMs: number): Answer {
    const { receipt, wakes } = reply;
    const hasOutlivedLease = reply.clock - this.redisClock >= this.settings.leaseMs;
    this.redisClock = reply.clock;
    this.roundTripMs = clock.elapsed() - sentAt;
    this.receipt = receipt;
    this.receiptEndsAt = sentAt + receipt.keptUntil - receipt.at;
    if (wakes !== undefined) this.heldWakes = this.heldWakes.concat(wakes);
    return Object.assign(reply, { sentAt, grantsEndAt: sentAt + startWithinMs, hasOutlivedLease });
  }

  private deliverWakes(): void {
    for (const text of this.heldWakes.splice(0)) {
      for (const wake of JSON.parse(text) as Wake[]) this.owner.woken(wake);
    }
  }
}

function settingsOf(settings: SharedSettings, lease: Lease): Settings {
  const { name, endpoint, leaseMs, concurrency, concurrencyPerKey, rates, ratesPerKey } = settings;
  const limitsSlots = Math.min(concurrency, concurrencyPerKey) < Infinity;
  // A longer window is not waited out: the work would stop for as long.
  const shortRates = [...rates, ...ratesPerKey].filter(({ intervalMs }) => intervalMs <= leaseMs);
  const reportMs = limitsSlots ? lease.beatMs * BEATS_TO_RECOVER : 0;
  return {
    prefix: prefixOf(endpoint, name),
    member: randomUUID(),
    leaseMs,
    recoveryMs: Math.max(reportMs, longestIntervalMs(shortRates)),
    overall: scopeLimits(concurrency, rates),
    perKey: scopeLimits(concurrencyPerKey, ratesPerKey),
  };
}

function scopeLimits(concurrency: number, rates: readonly Rate[]): ScopeLimits {
  const ratesId = rates.map(({ limit, intervalMs }) => `${limit}/${intervalMs}`).join();
  return { concurrency: concurrency < Infinity ? concurrency : undefined, rates, ratesId };
}
