import {
  AggregateTaskError,
  CancelRequest,
  cancelTask,
  captureAsyncContext,
  cancelRequestOf,
  classifyError,
  inMicrotask,
  onBehalfOf,
  post,
  quote,
  stopRequestOf,
  Task,
  TaskCanceledError,
  TaskDriver,
  unwatchSignal,
  watchSignal,
  type AsyncContext,
  type ItemFailure,
  type WaitDescription,
} from '../../core/index.js';
import type { Settings } from '../options.js';
import type { PipelineProgress } from '../types.js';
import { END, WAIT, type Outlet } from './outlet.js';
import { Progress } from './progress.js';

const faultsByReason = /* @__PURE__ */ new WeakMap<object, () => AggregateTaskError>();

/** If a pipeline's parts are closed for `reason` because of a fault, that fault as it is so far. */
export function faultBehind(reason: unknown): AggregateTaskError | undefined {
  return faultsByReason.get(reason as object)?.();
}

/**
 * One consumption of a pipeline, and the task that stands for it. The task settles once the run has
 * stopped, for whatever reason, and every hold on it has been released.
 */
export class PipelineRun {
  readonly task: Task<unknown, PipelineProgress>;
  readonly progress: Progress;
  /** A source has thrown. What was read before still goes through. */
  sourceFailed = false;
  /** That of the code that consumed the pipeline. */
  asyncContext: AsyncContext | undefined = undefined;
  /** The name of the stage that the first error came from, if it came from one. */
  failedStage: string | undefined = undefined;
  private readonly driver: TaskDriver<unknown, PipelineProgress>;
  private readonly errors: unknown[] = [];
  private readonly failures = new Set<ItemFailure>();
  private readonly explainers: (() => WaitDescription | undefined)[] = [];
  private last: Outlet | undefined = undefined;
  private stopped: { readonly reason: unknown } | undefined = undefined;
  private holds = 0;
  private result: (() => unknown) | undefined = undefined;
  private isConcluded = false;

  constructor(
    readonly settings: Settings,
    timeoutMs?: number,
  ) {
    const [signal] = settings.signals;
    this.driver = TaskDriver.forWork({ name: settings.name ?? 'pipeline', signal, timeoutMs });
    this.task = this.driver.task;
    this.progress = new Progress((progress) => this.driver.report(progress));
  }

  get isStopped(): boolean {
    return this.driver.isCancelRequested || this.stopped !== undefined;
  }

  /** Opens the parts, inside this call. `result` is read at the end, if all went well. */
  start(open: () => Outlet, result?: () => unknown): void {
    this.driver.runElsewhere();
    onBehalfOf(this.task, () => {
      this.asyncContext = captureAsyncContext();
      this.hold();
      this.result = result;
      this.listen();
      this.last = open();
      if (this.stopped !== undefined) this.last.close(this.stopped.reason);
      this.progress.flush();
      this.release();
    });
  }

  /** A function that has `step` run soon, once however often it is called meanwhile. */
  waker(step: () => void): () => void {
    let due = false;
    const job = (): void => {
      due = false;
      this.inContext(step);
    };
    return () => {
      if (due) return;
      due = true;
      post(job, undefined);
    };
  }

  /** Runs `step` in the async context of the code that consumed the pipeline. */
  inContext(step: () => void): void {
    if (this.asyncContext === undefined) step();
    else this.asyncContext.runInAsyncScope(step, undefined);
  }

  /** Whether the outcome is still open, so that `hold` and `record` have an effect. */
  get isOpen(): boolean {
    return !this.isConcluded;
  }

  /** Keeps the task from settling until `release`. */
  hold(): void {
    this.holds++;
  }

  release(): void {
    if (--this.holds > 0 || this.stopped === undefined || this.isConcluded) return;
    this.isConcluded = true;
    inMicrotask(() => this.conclude());
  }

  /** Closes every part. The first reason stands. */
  stop(reason?: unknown): void {
    if (this.stopped !== undefined) return;
    this.stopped = { reason };
    this.hold();
    this.last?.close(reason);
    this.release();
  }

  /** Keeps an error for the task's fault, with the items that it belongs to. */
  record(error: unknown, failures: readonly ItemFailure[] = [], stage?: string): void {
    if (this.errors.push(error) === 1) this.failedStage = stage;
    for (const failure of failures) this.failures.add(failure);
  }

  /** Stops the run because of an error that has been recorded. */
  stopFor(error: unknown): void {
    if (this.stopped !== undefined) return;
    const reason = new TaskCanceledError('The pipeline was stopped by a fault.', { cause: error });
    faultsByReason.set(reason, () => this.fault());
    this.stop(reason);
  }

  cancel(reason: unknown): void {
    cancelTask(this.task, reason);
    this.stop(reason);
  }

  /** A source has thrown. It may have heard of a signal's abort before this run did. */
  failSource(error: unknown): void {
    this.sourceFailed = true;
    const aborted = this.settings.signals.find((signal) => signal.aborted);
    const outcome = classifyError(error, aborted && new CancelRequest(aborted.reason));
    if (outcome instanceof CancelRequest) cancelTask(this.task, outcome.reason);
    else this.record(outcome.error);
  }

  /** After a fault, the next of the results that were ready before it, or `END`. */
  leftover(): unknown {
    const item = this.task.isFaulted ? this.last?.pull() : END;
    return item === WAIT ? END : item;
  }

  /** Adds to what the task says that it waits for. */
  explainWith(explain: () => WaitDescription | undefined): void {
    this.explainers.push(explain);
  }

  private listen(): void {
    const { signals } = this.settings;
    this.driver.waitFor({
      cancelRequested: (reason) => this.stop(reason),
      describe: () => this.describe(),
      detach: () => signals.forEach((signal) => unwatchSignal(signal, this)),
    });
    for (const signal of signals) {
      const cancel = (): void => this.cancel(signal.reason);
      if (signal.aborted) cancel();
      else watchSignal(signal, this, cancel);
    }
  }

  private describe(): WaitDescription {
    const waits = this.explainers.flatMap((explain) => explain() ?? []);
    return {
      text: waits.map(({ text }) => text).join('; and ') || 'its consumer to take an item',
      tasks: waits.flatMap(({ tasks = [] }) => tasks),
      needsAll: true,
    };
  }

  private fault(): AggregateTaskError {
    const hasTimedOut = stopRequestOf(this.task) === 'time-out';
    const errors = hasTimedOut ? [cancelRequestOf(this.task)?.reason, ...this.errors] : this.errors;
    const fault = new AggregateTaskError(errors, { failures: [...this.failures] });
    if (this.failedStage === undefined || hasTimedOut) return fault;
    const message = `${fault.message} (in stage ${quote(this.failedStage)})`;
    // What Node prints is the stack, which has its own copy of the message.
    return Object.assign(fault, {
      message,
      stack: fault.stack?.replace(fault.message, () => message),
    });
  }

  private conclude(): void {
    const { driver } = this;
    this.progress.flush();
    // Not `threw`: after a cancel, that would take an item's earlier `AbortError` for the cancel.
    if (this.errors.length > 0) driver.endAs(Task.fromError(this.fault()));
    else if (driver.isCancelRequested) driver.threw(new TaskCanceledError());
    else driver.returned(this.result?.());
  }
}
