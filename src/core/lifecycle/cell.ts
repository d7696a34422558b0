import type { CancelRequest } from '../cancellation/request.js';
import type { TaskCanceledError } from '../faults/errors.js';
import type { Timer } from '../runtime/clock.js';
import type { AsyncContext } from '../runtime/async-context.js';
import type { Task } from '../task.js';
import type { ContinuationOptions } from '../types.js';
import { Status, type Ending } from './table.js';

export const enum Flag {
  None = 0,
  /** Someone has received the fault, or is certain to. */
  Observed = 1 << 0,
  Reported = 1 << 1,
  HasSignal = 1 << 2,
  HasDeadline = 1 << 3,
  /** A cancel before the body begins waits for the scheduler. */
  Lazy = 1 << 4,
  /** The body takes `value` before its context. */
  TakesArgument = 1 << 5,
  FailFast = 1 << 6,
  /** The call that hands the task to its scheduler has not returned yet. */
  BeingQueued = 1 << 7,
  /** The task follows another result, so nobody else may set one. */
  Following = 1 << 8,
  /** A continuation that `when` ruled out. */
  Skipped = 1 << 9,
  RunsContinuationsAsynchronously = 1 << 10,
  /** Spares tasks without options a look at each key. */
  HasOptions = 1 << 11,
}

/** Told once, when a task it watches has settled. Must not throw. */
export interface Waiter {
  settled(source: Cell): void;
}

/** What a task is waiting for, for people: a noun phrase, and the tasks that stand in the way. */
export interface WaitDescription {
  readonly text: string;
  readonly tasks?: readonly Task<unknown>[];
  /** Every one of `tasks` must move first. Default: false, as any one of them may be enough. */
  readonly needsAll?: boolean;
}

/** What a task is waiting for. */
export interface Wait {
  /** Lets go of it. Called once, when the task settles for any reason. Must not throw. */
  detach(): void;
  describe(cell: Cell): WaitDescription;
  /** A cancel was requested of a task that does not settle at once. */
  cancelRequested?(reason: unknown): void;
}

/** The core's side of a scheduler. */
export interface Port {
  queue(cell: Cell): void;
  dequeue(cell: Cell): void;
  tryInline(cell: Cell): boolean;
}

/** A child's side of its parent. */
export interface Parent extends Waiter {
  readonly owner: Cell;
  readonly children: ReadonlySet<Cell>;
  /** The nearest task, from the owner upwards, with a signal or a deadline of its own. */
  readonly guard: Cell | undefined;
  adopt(child: Cell): void;
  /** Takes charge of a child's fault. False once the parent has stopped collecting them. */
  takeFault(child: Cell): boolean;
  forgetFault(child: Cell): void;
}

/** Hears of a task's status and progress until it settles. */
export interface Listener {
  status?(status: Status): void;
  progress?(progress: unknown): void;
  complete(): void;
}

export type AnyBody = (first: never, second: never) => unknown;

/** What only some tasks need, kept apart so that the others stay small. */
export class Extras {
  controller: AbortController | undefined = undefined;
  timer: Timer | undefined = undefined;
  deadline = Infinity;
  timedOut = false;
  family: Parent | undefined = undefined;
  cleanups: (() => unknown)[] | undefined = undefined;
  cleanupErrors: unknown[] | undefined = undefined;
  cleaning = false;
  /** How the body ended, while the task waits for its children and clean-up. */
  ending: Ending | undefined = undefined;
  listeners: Set<Listener> | undefined = undefined;
  progress: { readonly latest: unknown } | undefined = undefined;
  canceledError: TaskCanceledError | undefined = undefined;
  /** How many unfinished fan-ins have received the fault. */
  holds = 0;
  /** How many readers are still on their way to the fault. */
  postponements = 0;
}

/** The state behind a `Task`. It has one shape for every kind of task, which keeps access fast. */
export interface Cell {
  readonly id: number;
  status: Status;
  flags: number;
  readonly options: Readonly<ContinuationOptions>;
  face: Task<unknown> | undefined;
  port: Port | undefined;
  body: AnyBody | undefined;
  /** The body's argument until it runs; then the result, a `Fault` or a `CancelRequest`. */
  value: unknown;
  asyncContext: AsyncContext | undefined;
  waiters: Waiter | Set<Waiter> | undefined;
  wait: Wait | undefined;
  /**
   * Set while a continuation waits for its antecedent, which is its `value`. Being the waiter itself
   * saves an object for each link of a chain.
   */
  settled: ((this: Cell, antecedent: Cell) => void) | undefined;
  parent: Parent | undefined;
  request: CancelRequest | undefined;
  extras: Extras | undefined;
}

let lastId = 0;

// A literal, not a class: when many live long, V8 then stops copying them between young spaces.
export function createCell(options: Readonly<ContinuationOptions>): Cell {
  return {
    id: ++lastId,
    status: Status.Created,
    flags: Flag.None,
    options,
    face: undefined,
    port: undefined,
    body: undefined,
    value: undefined,
    asyncContext: undefined,
    waiters: undefined,
    wait: undefined,
    settled: undefined,
    parent: undefined,
    request: undefined,
    extras: undefined,
  };
}

export function extrasOf(cell: Cell): Extras {
  return (cell.extras ??= new Extras());
}

export function isQueued(cell: Cell): boolean {
  return cell.status === Status.WaitingToRun;
}

export function isSettled(cell: Cell): boolean {
  return cell.status >= Status.RanToCompletion;
}

/** Returns false if the waiter was there already. */
export function addWaiter(cell: Cell, waiter: Waiter): boolean {
  const waiters = cell.waiters;
  if (waiters === undefined) {
    cell.waiters = waiter;
    return true;
  }
  if (waiters instanceof Set) return waiters.size < waiters.add(waiter).size;
  if (waiters === waiter) return false;
  cell.waiters = new Set<Waiter>().add(waiters).add(waiter);
  return true;
}

export function removeWaiter(cell: Cell, waiter: Waiter): void {
  if (cell.waiters === waiter) cell.waiters = undefined;
  else if (cell.waiters instanceof Set) cell.waiters.delete(waiter);
}

/** Tells the waiter now if the task has settled, and otherwise when it does. */
export function whenSettled(cell: Cell, waiter: Waiter): void {
  if (isSettled(cell)) waiter.settled(cell);
  else addWaiter(cell, waiter);
}
