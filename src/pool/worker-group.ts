import {
  cancelTask,
  clock,
  inMicrotask,
  post,
  quote,
  type Task,
  type WaitDescription,
} from '../core/index.js';
import { CallQueue } from './call-queue.js';
import type { Call, CallHolder } from './call.js';
import { reportFault } from './faults.js';
import type { PoolSettings } from './options.js';
import type { KeepAlive, Platform } from './platform.js';
import { SharedCallQueue } from './shared-call-queue.js';
import { WorkerHandle, type WorkerOwner } from './worker-handle.js';

// A module that fails to load is not tried again for this long, however many calls arrive.
const RELOAD_AFTER_MS = 1000;

/** The last failure to load, which the groups of one pool share. */
export interface LoadState {
  failure?: { readonly error: unknown; readonly until: number };
}

/** The workers that serve one queue. It starts them as calls need them. */
export class WorkerGroup implements CallHolder, WorkerOwner {
  private workers: readonly WorkerHandle[] = [];
  private readonly shared: SharedCallQueue | undefined;
  private readonly queue: CallQueue;
  private readonly keepAlive: KeepAlive | undefined;
  private isUpdatePosted = false;
  private onClosed: (() => void) | undefined = undefined;
  private cancellation: { readonly reason: unknown } | undefined = undefined;

  constructor(
    private readonly settings: PoolSettings,
    private readonly platform: Platform,
    private readonly loadState: LoadState,
  ) {
    this.shared = platform.sharesMemory ? new SharedCallQueue() : undefined;
    this.queue = new CallQueue(this.shared);
    this.keepAlive = platform.createKeepAlive?.(() => this.retireIdleWorkers());
  }

  get running(): Task<unknown>[] {
    return this.workers.flatMap(({ call }) => (call ? [call.driver.task] : []));
  }

  /** Hands the call on before it returns, so that it runs even while the calling thread stays busy. */
  add(call: Call): void {
    call.holder = this;
    const worker = this.queue.size === 0 ? this.workers.find(isFree) : undefined;
    if (worker === undefined) {
      this.queue.add(call);
      this.queue.offer();
      if (!this.tryStartWorkers()) this.postUpdate();
    } else if (worker.trySend(call)) {
      // Later, so that the caller can subscribe first and see every status.
      inMicrotask(() => markRunning(call));
    } else return;
    this.keepAlive?.set(true);
  }

  /** Ends the workers once the calls have ended, and then calls back. */
  close(onClosed: () => void): void {
    this.onClosed ??= onClosed;
    this.postUpdate();
  }

  cancelAll(reason: unknown): void {
    this.cancellation = { reason };
    this.queue.withdrawOffers();
    for (let call; (call = this.queue.take());) call.driver.tryCancel(reason);
    for (const worker of this.workers) this.passOnCancellation(worker);
  }

  cancel(call: Call): void {
    if (this.queue.tryRemove(call)) call.driver.tryCancel();
    else call.driver.runElsewhere();
    this.postUpdate();
  }

  describe(): WaitDescription {
    const { workerNoun, moduleName } = this.platform;
    const { size } = this.settings;
    const tasks = this.running;
    const module = moduleName === undefined ? 'its handlers' : quote(moduleName);
    if (tasks.length < size) return { text: `a ${workerNoun} to start and load ${module}` };
    const purpose = moduleName === undefined ? '' : ` for ${module}`;
    return { text: `a free ${workerNoun}${purpose} (${size} of ${size} busy)`, tasks };
  }

  takeClaimed(ticket: number): Call {
    return this.queue.takeClaimed(ticket);
  }

  workerChanged(worker: WorkerHandle): void {
    this.passOnCancellation(worker);
    this.update();
  }

  loadFailed(label: string, error: unknown): void {
    this.noteLoadFailure(error);
    if (this.hasLoadedWorker) reportFault(label, error);
    else this.failQueued(error);
  }

  workerGone(worker: WorkerHandle): void {
    this.workers = this.workers.filter((each) => each !== worker);
    const orphan = this.queue.takeOrphan(worker.connection.id);
    if (orphan?.cancel !== undefined) orphan.fail(orphan.cancel.reason);
    else if (this.cancellation !== undefined) orphan?.driver.tryCancel(this.cancellation.reason);
    else if (orphan !== undefined) this.queue.add(orphan);
    this.update();
  }

  private get hasLoadedWorker(): boolean {
    return this.workers.some(({ state }) => state === 'ready');
  }

  private passOnCancellation({ state, call }: WorkerHandle): void {
    if (this.cancellation === undefined || call === undefined || state === 'retiring') return;
    cancelTask(call.driver.task, this.cancellation.reason);
  }

  private retireIdleWorkers(): void {
    for (const worker of this.workers) worker.retire();
    this.update();
  }

  private postUpdate(): void {
    if (this.isUpdatePosted) return;
    this.isUpdatePosted = true;
    post((group) => {
      group.isUpdatePosted = false;
      group.update();
    }, this);
  }

  private update(): void {
    const { queue, onClosed } = this;
    for (const worker of this.workers) {
      for (let call; worker.isFree && (call = queue.take());) {
        if (call.driver.isCancelRequested) call.driver.tryCancel();
        else if (worker.trySend(call)) markRunning(call);
      }
      if (onClosed !== undefined && queue.size === 0) worker.retire();
      else worker.retireWhenDue();
    }
    if (!this.tryStartWorkers() && !this.hasLoadedWorker)
      this.failQueued(this.loadState.failure?.error);
    queue.offer();
    const isClosing = onClosed !== undefined && this.workers.length > 0;
    this.keepAlive?.set(queue.size > 0 || isClosing || this.workers.some(isBusy));
    if (onClosed === undefined || this.workers.length + queue.size > 0) return;
    this.keepAlive?.close();
    onClosed();
  }

  /** Starts as many as the queue needs. False if that has failed, now or a moment ago. */
  private tryStartWorkers(): boolean {
    const { settings, platform, queue, loadState } = this;
    if (queue.size === 0 || this.workers.length === settings.size) return true;
    if (loadState.failure !== undefined && clock.elapsed() < loadState.failure.until) return false;
    let wanted =
      queue.size - this.workers.filter((each) => each.state === 'loading' || each.isFree).length;
    try {
      for (; wanted > 0 && this.workers.length < settings.size; wanted--) {
        const worker = new WorkerHandle(this, settings, (listener) =>
          platform.connect(listener, this.shared),
        );
        this.workers = [...this.workers, worker];
      }
      return true;
    } catch (error) {
      this.noteLoadFailure(error);
      if (this.hasLoadedWorker) reportFault(platform.workerNoun, error);
      return false;
    }
  }

  private noteLoadFailure(error: unknown): void {
    this.loadState.failure = { error, until: clock.elapsed() + RELOAD_AFTER_MS };
  }

  private failQueued(error: unknown): void {
    const calls: Call[] = [];
    for (let call; (call = this.queue.take());) calls.push(call);
    for (const call of calls) call.fail(error);
  }
}

function isFree(worker: WorkerHandle): boolean {
  return worker.isFree;
}

function isBusy({ call, state }: WorkerHandle): boolean {
  return call !== undefined || state === 'stopping';
}

function markRunning(call: Call): void {
  call.driver.runElsewhere();
}
