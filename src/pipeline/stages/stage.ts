import { LinkedList } from '../../containers/index.js';
import {
  CancelRequest,
  cancelRequestOf,
  classifyError,
  hasMethod,
  type TaskContext,
} from '../../core/index.js';
import { KeyedQueue } from '../../schedulers/index.js';
import { END, SLICE, WAIT, type Consumer, type Open, type Outlet } from '../engine/outlet.js';
import type { Counts } from '../engine/progress.js';
import type { PipelineRun } from '../engine/run.js';
import type { StageSpec } from '../options.js';
import { StageDispatcher, type DispatcherHost } from './dispatcher.js';
import { SKIP, StageItem } from './item.js';

/** What a stage is made from. */
export interface StageParts {
  readonly run: PipelineRun;
  readonly spec: StageSpec;
  readonly upstream: Open;
  readonly consumer: Consumer;
}

/**
 * Takes items in while it has room, and sees each through its key, its attempts and `onError`.
 * A subclass says what becomes of the results.
 */
export abstract class Stage implements Outlet, DispatcherHost {
  readonly counts: Counts;
  readonly wake: () => void;
  protected readonly run: PipelineRun;
  protected readonly spec: StageSpec;
  protected readonly consumer: Consumer;
  /** The items that are unfinished, or wait for an earlier one to finish. */
  protected readonly items = new LinkedList<StageItem>();
  private closed = false;
  private inputEnded = false;
  /** Items taken from upstream whose output has not all been taken from here. */
  private held = 0;
  /** How many of those have finished, and wait for an earlier one. */
  private outOfTurn = 0;
  private readonly upstream: Outlet;
  private readonly dispatcher: StageDispatcher;
  private readonly byKey: KeyedQueue<StageItem> | undefined;

  constructor({ run, spec, upstream, consumer }: StageParts) {
    this.run = run;
    this.spec = spec;
    this.consumer = consumer;
    this.wake = run.waker(() => this.step());
    this.upstream = upstream(run, { wake: this.wake, keepsAll: consumer.keepsAll });
    this.counts = run.progress.add(spec.name);
    this.dispatcher = new StageDispatcher(run, spec, this);
    this.byKey = spec.key && new KeyedQueue(1);
    run.explainWith(() => this.dispatcher.describe(this.items.toArray()));
    this.wake();
  }

  get keepsSlots(): boolean {
    return false;
  }

  abstract pull(): unknown;

  /** An item has come in. */
  protected admitted?(item: StageItem): void;

  /** Hands on a finished item, in its turn. Call `outputTaken` once all its output has been pulled. */
  protected abstract emit(item: StageItem): void;

  close(reason: unknown): void {
    if (this.closed) return;
    this.closed = true;
    this.dispatcher.close(this.items.toArray(), reason);
    this.upstream.close(reason);
  }

  call(item: StageItem, context: TaskContext): unknown {
    const { body } = this.spec;
    return body(item.value, context);
  }

  canRetry(_item: StageItem): boolean {
    return true;
  }

  succeeded(item: StageItem, result: unknown): void {
    this.counts.completed++;
    this.finish(item, result);
  }

  failed(item: StageItem, error: unknown): void {
    const { onError } = this.spec;
    this.counts.failed++;
    if (typeof onError === 'function') return this.handle(item, error, onError);
    if (onError === 'stop') return this.stopFor(item, error);
    this.record(item, error);
    this.finish(item, SKIP);
  }

  /** The next value to work on, `WAIT` or `END`. */
  protected nextValue(): unknown {
    return this.upstream.pull();
  }

  /** What `pull` answers when there is no result to give. */
  protected noResult(): typeof END | typeof WAIT {
    return this.closed || (this.inputEnded && this.held === 0) ? END : WAIT;
  }

  protected outputTaken(): void {
    this.held--;
    this.wake();
  }

  /** Keeps what a finished item gave. */
  protected store(item: StageItem, result: unknown): void {
    item.result = result;
  }

  private step(): void {
    const { dispatcher } = this;
    for (let moves = 0; !this.closed && dispatcher.hasFreeSlot; moves++) {
      if (moves === SLICE) return this.wake();
      if (!(dispatcher.ready.size > 0 ? dispatcher.tryStartNext() : this.tryAdmit())) break;
    }
    if (this.inputEnded && this.held === 0) this.consumer.wake();
  }

  // Only results that a slow item holds back may use the larger bound. Those that wait for a slow
  // consumer may not, as running further ahead of it would gain nothing.
  private hasRoom(): boolean {
    const { concurrency, capacity, lookAhead } = this.spec;
    const extra = this.held - concurrency;
    if (extra < capacity) return true;
    return extra < lookAhead && extra - this.outOfTurn < capacity && this.consumer.keepsAll();
  }

  private tryAdmit(): boolean {
    if (this.inputEnded || !this.hasRoom()) return false;
    const value = this.nextValue();
    this.inputEnded = value === END;
    if (value === WAIT || value === END || this.closed) return false;
    const item = new StageItem(this.dispatcher, value);
    this.held++;
    this.counts.waiting++;
    this.items.push(item);
    this.admitted?.(item);
    if (this.byKey === undefined) this.dispatcher.ready.push(item);
    else this.queueByKey(item, this.byKey);
    return true;
  }

  private queueByKey(item: StageItem, byKey: KeyedQueue<StageItem>): void {
    this.run.progress.changed();
    try {
      item.key = this.spec.key?.call(undefined, item.value);
    } catch (error) {
      this.dispatcher.stopWaiting(item);
      return this.failed(item, error);
    }
    if (item.key === undefined) return this.dispatcher.ready.push(item);
    byKey.add(item, item.key);
    this.passKey(byKey);
  }

  private passKey(byKey: KeyedQueue<StageItem>): void {
    const next = byKey.take();
    if (next !== undefined) this.dispatcher.ready.push(next);
  }

  private handle(
    item: StageItem,
    error: unknown,
    onError: (error: unknown, value: unknown) => unknown,
  ): void {
    let pending: Promise<unknown> | undefined;
    try {
      const answer = onError(error, item.value);
      // A handler that ends in `error => error` may give back a value that cannot be read.
      if (answer !== error && hasMethod(answer, 'then')) pending = Promise.resolve(answer);
    } catch (thrown) {
      return this.handlerThrew(item, thrown);
    }
    if (pending === undefined) return this.finish(item, SKIP);
    // The item keeps its slot. Later items could otherwise fill every slot while its key is busy.
    this.dispatcher.handling++;
    this.run.hold();
    const handled = (step: () => void): void => {
      this.dispatcher.handling--;
      step();
      this.run.release();
    };
    pending.then(
      () => handled(() => this.finish(item, SKIP)),
      (thrown: unknown) => handled(() => this.handlerThrew(item, thrown)),
    );
  }

  // `onError` may have passed the pipeline's signal to a client, as a body does.
  private handlerThrew(item: StageItem, thrown: unknown): void {
    const request = cancelRequestOf(this.run.task);
    const outcome = request === undefined ? { error: thrown } : classifyError(thrown, request);
    if (!(outcome instanceof CancelRequest)) this.stopFor(item, outcome.error);
  }

  private record({ value }: StageItem, error: unknown): void {
    this.run.record(error, [{ item: value, error }], this.spec.name);
  }

  private stopFor(item: StageItem, error: unknown): void {
    this.record(item, error);
    this.run.stopFor(error);
  }

  private finish(item: StageItem, result: unknown): void {
    if (this.closed) return;
    const { items, byKey } = this;
    if (byKey !== undefined && item.key !== undefined) {
      byKey.release(item.key);
      this.passKey(byKey);
    }
    item.isFinished = true;
    this.store(item, result);
    if (result === SKIP || !this.spec.ordered) {
      items.remove(item);
      this.emit(item);
    } else this.outOfTurn++;
    while (items.first?.isFinished) {
      this.outOfTurn--;
      this.emit(items.shift() as StageItem);
    }
    this.wake();
  }
}
