import { Ring } from '../../containers/index.js';
import {
  cancelAll,
  quote,
  shareDeadlines,
  type Task,
  type TaskCanceledError,
  type TaskContext,
  type TaskOptions,
  type WaitDescription,
} from '../../core/index.js';
import { RateGate, type AttemptPlan, readsOption } from '../../schedulers/index.js';
import type { Counts } from '../engine/progress.js';
import type { PipelineRun } from '../engine/run.js';
import type { StageSpec } from '../options.js';
import type { StageItem } from './item.js';

/** What a dispatcher needs from its stage. */
export interface DispatcherHost {
  readonly counts: Counts;
  readonly wake: () => void;
  /** Whether an item keeps its slot of the stage during a back-off. */
  readonly keepsSlots: boolean;
  call(item: StageItem, context: TaskContext): unknown;
  canRetry(item: StageItem): boolean;
  succeeded(item: StageItem, result: unknown): void;
  failed(item: StageItem, error: unknown): void;
}

/** Starts a stage's attempts within its concurrency and rates, and keeps its counts. */
export class StageDispatcher {
  readonly plan: AttemptPlan;
  /** Items that need only a slot and the rate. */
  readonly ready = new Ring<StageItem>();
  /** Slots that failed items keep until their `onError` has ended. */
  handling = 0;
  private slotsTaken = 0;
  private closed = false;
  private readonly gate: RateGate | undefined;

  constructor(
    private readonly run: PipelineRun,
    private readonly spec: StageSpec,
    readonly host: DispatcherHost,
  ) {
    const { name, scheduler, timeoutMs, rate, retry } = spec;
    const options = this.underRun(Object.freeze({ name, scheduler, timeoutMs }));
    this.plan = { options, retry, asyncContext: run.asyncContext };
    this.gate = rate && new RateGate([rate].flat(), host.wake);
  }

  get hasFreeSlot(): boolean {
    return this.slotsTaken + this.handling < this.spec.concurrency;
  }

  /** Starts the first ready item in a free slot. Returns false if a rate holds it back. */
  tryStartNext(): boolean {
    // A scheduler that is cleared cancels the retries that wait here.
    if (this.ready.at(0).phase === 'ended') {
      this.ready.shift();
      return true;
    }
    if (this.gate?.tryReserve() === false) return false;
    const item = this.ready.shift();
    const { options } = this.plan;
    item.hasReservation = this.gate !== undefined;
    item.hasSlot = true;
    this.slotsTaken++;
    if (item.phase === 'new') this.run.hold();
    const isKeyRead = item.key !== undefined && readsOption(options.scheduler, 'key');
    item.start(isKeyRead ? this.underRun({ ...options, key: item.key }) : options);
    return true;
  }

  call(item: StageItem, context: TaskContext): unknown {
    this.stopWaiting(item);
    this.host.counts.running++;
    this.run.progress.changed();
    try {
      return this.host.call(item, context);
    } finally {
      // Counted after the call, so that no clock reading in the body can show the rate broken.
      item.hasReservation = false;
      this.gate?.spend();
    }
  }

  bodyEnded(): void {
    this.host.counts.running--;
    this.run.progress.changed();
  }

  pauseFor(ms: number): void {
    this.gate?.pauseFor(ms);
  }

  backOff(item: StageItem): void {
    item.isWaiting = true;
    this.host.counts.retried++;
    if (!this.closed) this.host.counts.waiting++;
    if (!this.host.keepsSlots) this.freeSlot(item);
    this.host.wake();
  }

  requeue(item: StageItem): void {
    this.freeSlot(item);
    this.ready.push(item);
    this.host.wake();
  }

  ended(item: StageItem, outcome: Task<unknown>): void {
    this.freeSlot(item);
    this.stopWaiting(item);
    if (item.hasReservation) this.gate?.refund();
    if (outcome.isCompletedSuccessfully) this.host.succeeded(item, outcome.result);
    else this.endedBadly(item, outcome);
    this.run.progress.changed();
    this.run.release();
  }

  stopWaiting(item: StageItem): void {
    if (item.isWaiting && !this.closed) this.host.counts.waiting--;
    item.isWaiting = false;
  }

  close(items: readonly StageItem[], reason: unknown): void {
    this.closed = true;
    this.host.counts.waiting = 0;
    this.gate?.stopWaiting();
    cancelAll(items, reason);
  }

  describe(items: readonly StageItem[]): WaitDescription | undefined {
    const tasks = items.flatMap(({ step, phase }) =>
      step === undefined || phase === 'backOff' ? [] : [step],
    );
    const causes = [
      tasks.length > 0 && `${tasks.length} ${tasks.length === 1 ? 'item' : 'items'}`,
      !this.closed && this.ready.size > 0 && this.gate?.describe(),
      items.some(({ phase }) => phase === 'backOff') && 'a back-off',
      this.handling > 0 && 'its onError function',
    ].filter(Boolean);
    if (causes.length === 0) return undefined;
    return { text: `${causes.join(' and ')} in stage ${quote(this.spec.name)}`, tasks };
  }

  private underRun(options: TaskOptions): TaskOptions {
    return shareDeadlines(options, this.run.task, this.run.settings.signals);
  }

  private freeSlot(item: StageItem): void {
    if (item.hasSlot) this.slotsTaken--;
    item.hasSlot = false;
  }

  // An item can be canceled on its own: its body let a cancel escape, or its scheduler was cleared.
  // It must not just vanish, so it cancels the pipeline, or goes to `onError`.
  private endedBadly(item: StageItem, outcome: Task<unknown>): void {
    const isFaulted = outcome.isFaulted;
    if (!isFaulted && this.closed) return;
    const error = outcome.error;
    this.run.inContext(() => {
      if (isFaulted || this.spec.onError !== 'stop') this.host.failed(item, error);
      else this.run.cancel((error as TaskCanceledError).cause);
    });
  }
}
