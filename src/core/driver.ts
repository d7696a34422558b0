import { pollCancel } from './cancellation/cancel.js';
import { CancelRequest } from './cancellation/request.js';
import { Fault } from './faults/fault.js';
import { isOpen } from './interop/follow.js';
import { reportProgress } from './interop/streams.js';
import { Flag, isSettled, type Cell, type Wait } from './lifecycle/cell.js';
import { createPassive, createWaiting } from './lifecycle/create.js';
import { taskOf } from './lifecycle/face.js';
import { move } from './lifecycle/move.js';
import { receiveEnding, settle } from './lifecycle/settle.js';
import { Move, Status, type Ending } from './lifecycle/table.js';
import { begin, markBegun } from './running/execute.js';
import { endBody } from './running/finish.js';
import { endWithError } from './running/results.js';
import { captureAsyncContext } from './runtime/async-context.js';
import type { Task } from './task.js';
import type { TaskBody, TaskOptions } from './types.js';

/** A task that another part of the library moves by hand. Its options must have been checked. */
export class TaskDriver<T, P = unknown> {
  private constructor(private readonly cell: Cell) {}

  /**
   * A wait, such as for a permit. A cancel or the time-out ends it at once, and a signal that has
   * already aborted does so before this returns.
   */
  static forWait<T, P = unknown>(options: TaskOptions): TaskDriver<T, P> {
    return new TaskDriver(createPassive(options));
  }

  /**
   * Work that happens elsewhere. A cancel is only passed to the wait's `cancelRequested`, and the
   * time-out counts from `run`.
   */
  static forWork<T, P = unknown>(options: TaskOptions): TaskDriver<T, P> {
    const cell = createWaiting(options, Flag.Lazy);
    cell.asyncContext = captureAsyncContext();
    return new TaskDriver(cell);
  }

  get task(): Task<T, P> {
    return taskOf(this.cell);
  }

  get isCancelRequested(): boolean {
    return pollCancel(this.cell) !== undefined;
  }

  /** Says what the task waits for. Returns false, and keeps nothing, if it has already settled. */
  waitFor(wait: Wait): boolean {
    if (isSettled(this.cell)) return false;
    this.cell.wait = wait;
    return true;
  }

  /** Moves it to `waitingToRun`, unless it is there or further already. */
  markQueued(): void {
    if (this.cell.status === Status.WaitingForActivation) move(this.cell, Move.Schedule);
  }

  /** Runs `body` now, even after a cancel request. From here on the body decides the outcome. */
  run(body: TaskBody<T, P>): boolean {
    this.markQueued();
    if (this.cell.status !== Status.WaitingToRun) return false;
    this.cell.body = body;
    begin(this.cell);
    return true;
  }

  /** As `run`, for a body that runs elsewhere. It ends by one call of `returned` or `threw`. */
  runElsewhere(): void {
    this.markQueued();
    if (this.cell.status === Status.WaitingToRun) markBegun(this.cell);
  }

  returned(result: T): void {
    endBody(this.cell, Move.Succeed, result);
  }

  threw(error: unknown): void {
    endWithError(this.cell, error, endBody);
  }

  /** Moves it to `running` with no body and no time-out. From here on only `endAs` settles it. */
  markRunning(): void {
    this.markQueued();
    if (this.cell.status === Status.WaitingToRun) move(this.cell, Move.Run);
  }

  /** Ends it as a settled task ended, taking over its fault. A success needs `markRunning` first. */
  endAs(source: Cell): void {
    if (!isSettled(this.cell)) settle(this.cell, receiveEnding(source), source.value);
  }

  report(progress: P): void {
    reportProgress(this.cell, progress);
  }

  /** Takes `result` as it is, without following a thenable. A queued task needs `run` instead. */
  trySucceed(result: T): boolean {
    return this.tryEnd(Move.Succeed, result);
  }

  tryFail(error: unknown): boolean {
    return this.tryEnd(Move.Fault, Fault.of(error));
  }

  /** An earlier request's reason goes before `reason`. */
  tryCancel(reason?: unknown): boolean {
    return this.tryEnd(Move.Cancel, pollCancel(this.cell) ?? new CancelRequest(reason));
  }

  private tryEnd(ending: Ending, value: unknown): boolean {
    if (!isOpen(this.cell) || this.cell.status >= Status.Running) return false;
    settle(this.cell, ending, value);
    return true;
  }
}
