import { pollCancel } from './cancellation/cancel.js';
import { CancelRequest } from './cancellation/request.js';
import { Fault } from './faults/fault.js';
import { isOpen } from './interop/follow.js';
import { reportProgress } from './interop/streams.js';
import { createPassive, createWaiting } from './lifecycle/create.js';
import { receiveEnding, settle } from './lifecycle/settle.js';
import { Status, Transition, type Ending } from './lifecycle/table.js';
import { Flag, isSettled, type TaskRecord } from './lifecycle/task-record.js';
import { transition } from './lifecycle/transition.js';
import { setWait, type Wait } from './low-level.js';
import { begin, markBegun } from './running/execute.js';
import { endBody } from './running/finish.js';
import { endWithError } from './running/results.js';
import { captureAsyncContext } from './runtime/async-context.js';
import type { TaskOptions } from './task-options.js';
import { asRecord, asTask, createBlank, type Task, type TaskBody } from './task.js';

/** A task that another part of the library moves by hand. Its options must have been checked. */
export class TaskDriver<T, P = unknown> {
  private constructor(private readonly record: TaskRecord) {}

  /**
   * A wait, such as for a permit. A cancel or the time-out ends it at once, and a signal that has
   * already aborted does so before this returns.
   */
  static forWait<T, P = unknown>(options: TaskOptions): TaskDriver<T, P> {
    return new TaskDriver(createPassive(createBlank(), options));
  }

  /**
   * Work that happens elsewhere. A cancel is only passed to the wait's `cancelRequested`, and the
   * time-out counts from `run`.
   */
  static forWork<T, P = unknown>(options: TaskOptions): TaskDriver<T, P> {
    const record = createBlank();
    record.setFlag(Flag.Lazy);
    record.asyncContext = captureAsyncContext();
    return new TaskDriver(createWaiting(record, options));
  }

  get task(): Task<T, P> {
    return asTask(this.record);
  }

  get isCancelRequested(): boolean {
    return pollCancel(this.record) !== undefined;
  }

  /** Says what the task waits for. Returns false, and keeps nothing, if it has already settled. */
  waitFor(wait: Wait): boolean {
    return setWait(this.task, wait);
  }

  /** Moves it to `waitingToRun`, unless it is there or further already. */
  markQueued(): void {
    if (this.record.statusCode === Status.WaitingForActivation)
      transition(this.record, Transition.Schedule);
  }

  /** Runs `body` now, even after a cancel request. From here on the body decides the outcome. */
  run(body: TaskBody<T, P>): boolean {
    this.markQueued();
    if (this.record.statusCode !== Status.WaitingToRun) return false;
    this.record.body = body;
    begin(this.record);
    return true;
  }

  /** As `run`, for a body that runs elsewhere. It ends by one call of `returned` or `threw`. */
  runElsewhere(): void {
    this.markQueued();
    if (this.record.statusCode === Status.WaitingToRun) markBegun(this.record);
  }

  returned(result: T): void {
    endBody(this.record, Transition.Succeed, result);
  }

  threw(error: unknown): void {
    endWithError(this.record, error, endBody);
  }

  /** Moves it to `running` with no body and no time-out. From here on only `endAs` settles it. */
  markRunning(): void {
    this.markQueued();
    if (this.record.statusCode === Status.WaitingToRun) transition(this.record, Transition.Run);
  }

  /** Ends it as a settled task ended, taking over its fault. A success needs `markRunning` first. */
  endAs(task: Task<unknown>): void {
    const source = asRecord(task);
    if (!isSettled(this.record)) settle(this.record, receiveEnding(source), source.heldValue);
  }

  report(progress: P): void {
    reportProgress(this.record, progress);
  }

  /** Takes `result` as it is, without following a thenable. A queued task needs `run` instead. */
  trySucceed(result: T): boolean {
    return this.tryEnd(Transition.Succeed, result);
  }

  tryFail(error: unknown): boolean {
    return this.tryEnd(Transition.Fault, Fault.of(error));
  }

  /** An earlier request's reason goes before `reason`. */
  tryCancel(reason?: unknown): boolean {
    return this.tryEnd(Transition.Cancel, pollCancel(this.record) ?? new CancelRequest(reason));
  }

  private tryEnd(ending: Ending, value: unknown): boolean {
    if (!isOpen(this.record) || this.record.statusCode >= Status.Running) return false;
    settle(this.record, ending, value);
    return true;
  }
}
