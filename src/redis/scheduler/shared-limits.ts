import { clock, postNextTurn, quote, TaskSchedulerError } from '../../core/index.js';
import { RedisUnreachableError } from '../errors.js';
import { Grants, type Grant } from './grants.js';
import { Lease, type LeaseHolder } from './lease.js';
import {
  LimitClient,
  type Answer,
  type LimitClientOwner,
  type SharedSettings,
} from './limit-client.js';
import type { Key } from './names.js';
import type { Wake, Want } from './protocol.js';
import { SharedWaits } from './shared-waits.js';
import { Usage, type Report } from './usage.js';

const CHECKS_IN_A_TERM = 3;
const MOST_LATE_ANSWERS = 5;

/** What `SharedLimits` needs from the scheduler's local side. */
export interface LocalSide {
  readonly queuedCount: number;
  readonly slotsHeld: number;
  /** How much of a pause is left. */
  readonly pauseMs: number;
  hasQueued(key: Key): boolean;
  /** The next tasks that the limits of this process allow, as the grants that they would need. */
  upcoming(): Grant[];
  /** Something has changed for this key, or with `undefined`, for all. */
  resume(key: Key | undefined): void;
  pauseLocally(ms: number): void;
  failAllQueued(error: unknown): void;
  abortSlotHolders(): void;
}

/** This process's view of the limits in Redis. It decides when to call, and takes in the answers. */
export class SharedLimits implements LeaseHolder, LimitClientOwner {
  readonly grants = new Grants();
  readonly waits = new SharedWaits();
  readonly usage = new Usage();
  readonly lease: Lease;
  readonly client: LimitClient;
  /** Redis has not been told of something. */
  hasNews = false;
  /** How many pauses have been asked for since Redis last confirmed one. */
  private unsentPauses = 0;
  private isRenewalDue = false;
  private isSyncPosted = false;
  private lateAnswers = 0;

  constructor(
    private readonly settings: SharedSettings,
    private readonly local: LocalSide,
  ) {
    this.lease = new Lease(settings.leaseMs, this);
    this.client = new LimitClient(settings, this.lease, this);
  }

  get isBusy(): boolean {
    return this.isSyncPosted || this.client.isCalling;
  }

  sharePause(): void {
    this.unsentPauses++;
    this.hasNews = true;
  }

  bodyEnded(key: Key | undefined): void {
    this.usage.add(key, -1, 0);
    this.grants.slotFreed(key);
    this.hasNews = true;
    // Redis wakes no member for a slot that it has freed itself.
    const wait = this.waits.get(key);
    if (wait?.reason === 'slots') wait.dueAt = 0;
  }

  /** Has the next call give up the place of a key whose tasks have all left the queue. */
  withdrawIfUnwanted(key: Key | undefined): void {
    if (key === undefined || this.local.hasQueued(key) || !this.waits.get(key)) return;
    this.usage.touch(key);
    this.hasNews = true;
  }

  /** Calls on the next turn of the event loop, so that all that happens in this one shares a call. */
  syncSoon(): void {
    if (this.isBusy) return;
    this.isSyncPosted = true;
    postNextTurn((self) => self.sync(), this);
  }

  close(): void {
    this.waits.clear();
    this.lease.stopBeating();
    this.client.connection.close();
  }

  beat(): boolean {
    const { local, settings } = this;
    const { reconnectTimeoutMs } = settings.endpoint.timeouts;
    // A waiter calls now and then too, or it would not notice that Redis is away or has forgotten it.
    const checkMs = Math.min(settings.leaseMs, reconnectTimeoutMs) / CHECKS_IN_A_TERM;
    const isCheckDue = clock.elapsed() - this.client.lastSentAt >= checkMs;
    this.isRenewalDue = true;
    if (local.slotsHeld > 0 || (local.queuedCount > 0 && isCheckDue)) this.interrupted();
    return local.slotsHeld + local.queuedCount > 0;
  }

  lapsed(): void {
    this.grants.clear();
    this.local.abortSlotHolders();
  }

  needsRedis(): boolean {
    const { local } = this;
    return local.queuedCount + local.slotsHeld > 0 || (this.unsentPauses > 0 && local.pauseMs > 0);
  }

  isWaiting(): boolean {
    return this.waits.size > 0;
  }

  woken(wake: Wake): void {
    const wait = this.waits.wake(wake);
    if (wait !== undefined) this.local.resume(wait.key);
  }

  interrupted(): void {
    this.hasNews = true;
    this.syncSoon();
  }

  private sync(): void {
    const { local, lease } = this;
    this.isSyncPosted = false;
    // The run loop has only paused between two starts. The dispatcher asks again after the last.
    if (this.grants.next !== undefined && !this.isRenewalDue) return local.resume(undefined);
    this.grants.clear();
    const readsWakes = this.isWaiting();
    const isRenewal =
      this.isRenewalDue || lease.endsAt === undefined || !this.usage.hasUnchangedKeys;
    const upcoming = local.upcoming();
    const report = this.usage.takeReport(isRenewal, (key) => this.keepsPlace(key));
    const wants = upcoming.map(({ key, weight, count }): Want => {
      return { scope: report.indexOf(key), weight, count };
    });
    const pauses = this.unsentPauses;
    const pauseMs = pauses > 0 ? local.pauseMs : 0;
    const reuses = this.reusesAfter(upcoming);
    // Twice what was started under the last grant, so that it grows to what is needed.
    const spareWeight = reuses > 0 ? Math.ceil(2 * (report.scopes[0]?.started ?? 0)) : 0;
    this.hasNews = this.isRenewalDue = false;
    lease.startBeating();
    this.client.sync(
      { scopes: report.scopes, wants, spareWeight, pauseMs, readsWakes },
      (answer) => {
        this.unsentPauses -= pauses;
        if (answer.hasOutlivedLease) lease.lapse();
        else lease.check();
        if (isRenewal) lease.renewed(answer.sentAt);
        if (answer.hasLostData) this.reportEverything();
        this.takeGrants(answer, upcoming, reuses);
        this.takeWaits(answer, report);
        local.resume(undefined);
      },
      (error) => this.failed(report, error),
    );
  }

  /** Only a backlog reuses slots. A task that comes alone must find out whether Redis is there. */
  private reusesAfter(asked: readonly Grant[]): number {
    if (this.settings.ratesPerKey.length > 0) return 0;
    if (this.grants.isStreaming) return Infinity;
    return asked.reduce((left, { count }) => left - count, this.local.queuedCount);
  }

  private keepsPlace(key: Key): boolean {
    if (this.local.hasQueued(key)) return this.waits.get(key) !== undefined;
    this.waits.delete(key);
    return false;
  }

  private takeGrants(answer: Answer, asked: readonly Grant[], reuses: number): void {
    const { rates, leaseMs } = this.settings;
    const grants = asked
      .map((each, index) => ({ ...each, count: answer.granted?.[index] ?? 0 }))
      .filter(({ count }) => count > 0);
    if (grants.length === 0) return;
    for (const { key } of grants) {
      this.usage.touch(key);
      this.waits.delete(key);
    }
    const endsAt = Math.min(answer.grantsEndAt, this.lease.endsAt ?? 0);
    const weight = rates.length === 0 ? Infinity : answer.spareWeight;
    this.grants.accept(grants, endsAt, { count: reuses, weight });
    this.hasNews = true;
    this.lateAnswers = this.grants.next === undefined ? this.lateAnswers + 1 : 0;
    if (this.lateAnswers < MOST_LATE_ANSWERS) return;
    this.lateAnswers = 0;
    this.refuseQueued(`Redis keeps answering too late for a leaseMs of ${leaseMs}. Raise it.`);
  }

  private takeWaits({ waits = [], sentAt }: Answer, { keys }: Report): void {
    this.waits.delete(undefined);
    for (const { scope, inMs, ...wait } of waits) {
      const key = keys[scope];
      if (wait.reason === 'pause') this.local.pauseLocally(inMs);
      // Counting from the sending lets the next call reach Redis just when it is due.
      if (wait.reason !== 'overall') this.waits.set({ ...wait, key, dueAt: sentAt + inMs });
      else {
        this.waits.delete(key);
        this.usage.touch(key);
      }
      this.withdrawIfUnwanted(key);
    }
  }

  private reportEverything(): void {
    this.sharePause();
    this.isRenewalDue = true;
    for (const key of this.waits.clear()) this.local.resume(key);
  }

  private failed(report: Report, error: unknown): void {
    this.usage.restore(report);
    this.waits.clear();
    this.isRenewalDue = true;
    this.hasNews = false;
    if (error instanceof RedisUnreachableError) this.local.failAllQueued(error);
    else this.refuseQueued((error as Error).message, { cause: error });
    this.local.resume(undefined);
  }

  private refuseQueued(why: string, options?: ErrorOptions): void {
    const message = `The shared limit ${quote(this.settings.name)} cannot start tasks. ${why}`;
    this.local.failAllQueued(new TaskSchedulerError(message, options));
  }
}
