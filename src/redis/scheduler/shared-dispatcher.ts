import {
  abortWithFault,
  describeTask,
  failQueued,
  quote,
  TaskSchedulerError,
  type Task,
  type WaitDescription,
} from '../../core/index.js';
import { Dispatcher, refusal, weightOf } from '../../schedulers/index.js';
import { describeCallWait, describeSharedWait, inSharedLimit } from './descriptions.js';
import type { Grant } from './grants.js';
import type { SharedSettings } from './limit-client.js';
import { keyProblem, type Key } from './names.js';
import { QueueBound } from './queue-bound.js';
import { SharedLimits, type LocalSide } from './shared-limits.js';

/** The most tasks that one call asks for. Keys cost Redis more, and no call should hold it long. */
const BATCH = 2000;
const BATCH_WITH_KEYS = 200;

/** Starts a task once the limits of this process allow it, and Redis has granted it. */
export class SharedDispatcher extends Dispatcher implements LocalSide {
  override readonly name: string;
  /** Resolves after `dispose`, once the last body has ended and Redis has been told. */
  readonly whenClosed: Promise<void>;
  private readonly shared: SharedLimits;
  private readonly bound = new QueueBound(this.queue, this.maxQueued);
  private markClosed: (() => void) | undefined;

  constructor(private readonly settings: SharedSettings) {
    super(settings, false);
    this.name = settings.name;
    this.shared = new SharedLimits(settings, this);
    this.whenClosed = new Promise((resolve) => (this.markClosed = resolve));
  }

  get queuedCount(): number {
    return this.queue.size;
  }

  get pauseMs(): number {
    return this.gate.pauseMs;
  }

  override remove(task: Task<unknown>): void {
    super.remove(task);
    this.shared.withdrawIfUnwanted(this.keyOf(task));
  }

  /** A body that has blocked the event loop past its lease must not end as if all were well. */
  override bodyEnding(): void {
    this.shared.lease.check();
  }

  override bodyEnded(task: Task<unknown>): void {
    const key = this.keyOf(task);
    this.shared.bodyEnded(key);
    if (key !== undefined) this.queue.byKey.resume(key);
    super.bodyEnded(task);
  }

  override pauseFor(ms: number): void {
    super.pauseFor(ms);
    this.shared.sharePause();
  }

  override dispose(): void {
    super.dispose();
    this.shared.client.connection.hurry();
    this.wake();
  }

  override describeWait(task: Task<unknown>): WaitDescription {
    const { settings, shared } = this;
    const wait = shared.waits.get(this.keyOf(task)) ?? shared.waits.get(undefined);
    const isDue = this.canStart(weightOf(task)) && !this.queue.byKey.isBusy(this.keyOf(task));
    if (wait !== undefined) return inSharedLimit(this.name, describeSharedWait(settings, wait));
    const call = describeCallWait(settings, shared.client.connection.isReady);
    const isLocal = !isDue || super.keyWaitMs(task) > 0;
    return inSharedLimit(this.name, isLocal ? super.describeWait(task) : call);
  }

  hasQueued(key: Key): boolean {
    return this.queue.firstFor(key) !== undefined;
  }

  upcoming(): Grant[] {
    const first = this.nextTask();
    if (first === undefined || !this.canStart(weightOf(first))) return [];
    const grants: Grant[] = [];
    const isHeldBack = new Map<Key | undefined, boolean>();
    for (const task of this.queue.peek(this.batchSize)) {
      const key = this.keyOf(task);
      if (!isHeldBack.has(key)) isHeldBack.set(key, this.suspendIfWaiting(task));
      if (isHeldBack.get(key)) continue;
      const last = grants.at(-1);
      if (last !== undefined && last.key === key && last.weight === weightOf(task)) last.count++;
      else grants.push({ key, weight: weightOf(task), count: 1 });
    }
    return grants;
  }

  resume(key: Key | undefined): void {
    if (key !== undefined) this.queue.byKey.resume(key);
    this.wake();
  }

  pauseLocally(ms: number): void {
    super.pauseFor(ms);
  }

  failAllQueued(error: unknown): void {
    failQueued(this.queue.toArray(), () => error);
  }

  abortSlotHolders(): void {
    const { concurrency, concurrencyPerKey, leaseMs } = this.settings;
    for (const task of this.running.toArray()) {
      const hasKeySlot = concurrencyPerKey < Infinity && this.keyOf(task) !== undefined;
      if (concurrency === Infinity && !hasKeySlot) continue;
      const message = `${describeTask(task)} may have lost its slot in the shared limit ${quote(this.name)}: its lease was not renewed in time (leaseMs is ${leaseMs}). Redis was away, or this process was blocked or stopped.`;
      abortWithFault(task, new TaskSchedulerError(message));
    }
  }

  protected override refusalOf(task: Task<unknown>): TaskSchedulerError | undefined {
    const problem = keyProblem(task.options.key);
    return problem === undefined ? super.refusalOf(task) : refusal(task, problem);
  }

  protected override keyWaitMs(task: Task<unknown>): number {
    const key = this.keyOf(task);
    if (key === undefined) return 0;
    return Math.max(super.keyWaitMs(task), this.shared.waits.waitMs(key, weightOf(task)));
  }

  protected tryAdd(task: Task<unknown>): boolean {
    const mayStart = this.waitMsFor(task) === 0 ? this.batchSize : 0;
    return this.bound.tryAdd(task, mayStart, this.waits?.hasOfferedRoom ?? false);
  }

  protected dispatch(): void {
    const { shared } = this;
    const granted = this.takeGranted();
    if (granted !== undefined) return this.startGranted(granted);
    const task = this.nextTask();
    const isAllowedHere = task !== undefined && this.canStart(weightOf(task));
    if (isAllowedHere && task.options.preferFairness !== true) {
      if (shared.grants.tryReuseSlot(this.keyOf(task), weightOf(task)))
        return this.startGranted(task);
    }
    const waitMs = task === undefined ? Infinity : this.waitMsFor(task);
    const roomMs = this.waits?.awaitsStart ? this.gate.waitMs(1) : 0;
    this.gate.wakeIn(Math.min(waitMs || Infinity, roomMs || Infinity, this.keyResumeMs));
    if (waitMs > 0) this.bound.shed((extra, error) => this.fail(extra, error));
    if (this.markClosed === undefined || shared.isBusy) return;
    const givesUpPlace = !isAllowedHere && shared.waits.get(undefined) !== undefined;
    if (waitMs === 0 || shared.hasNews || givesUpPlace) shared.syncSoon();
    else if (this.disposed && this.running.size === 0) this.close();
  }

  private get batchSize(): number {
    const most = this.queue.readsKeys ? BATCH_WITH_KEYS : BATCH;
    return Math.min(this.concurrency - this.running.size, most);
  }

  private keyOf(task: Task<unknown>): Key | undefined {
    return this.queue.keyOf(task) as Key | undefined;
  }

  /** How long until the overall limits are worth asking for. `Infinity` lasts until a body ends. */
  private waitMsFor(task: Task<unknown>): number {
    if (this.running.size >= this.concurrency) return Infinity;
    const weight = weightOf(task);
    return this.gate.waitMs(weight) || this.shared.waits.waitMs(undefined, weight);
  }

  /** A grant goes to the first task of its key, which need not be the one that it was asked for. */
  private takeGranted(): Task<unknown> | undefined {
    const { grants } = this.shared;
    for (let grant; (grant = grants.next) !== undefined;) {
      const task = this.queue.firstFor(grant.key);
      const fits = task !== undefined && weightOf(task) <= grant.weight;
      // This process's own windows still hold when Redis has forgotten its starts.
      const mayStart = fits && this.canStart(weightOf(task)) && super.keyWaitMs(task) === 0;
      grants.use(mayStart ? 1 : grant.count);
      if (mayStart) return task;
    }
    return undefined;
  }

  private startGranted(task: Task<unknown>): void {
    const { usage } = this.shared;
    this.claim(task);
    usage.add(this.keyOf(task), 1, 0);
    if (this.start(task)) usage.add(this.keyOf(task), 0, weightOf(task));
    this.wake();
  }

  private close(): void {
    this.shared.close();
    this.markClosed?.();
    this.markClosed = undefined;
  }
}
