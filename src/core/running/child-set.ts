import { guardOf, requestCancel } from '../cancellation/cancel.js';
import { CancelRequest } from '../cancellation/request.js';
import { TaskCanceledError } from '../faults/errors.js';
import type { Fault } from '../faults/fault.js';
import { isUnclaimed, observe } from '../faults/observation.js';
import { Status } from '../lifecycle/table.js';
import { extrasOf, Flag, labelOf, type Parent, type TaskRecord } from '../lifecycle/task-record.js';
import { afterMicrotasks } from '../runtime/host.js';
import { postLast } from '../runtime/run-loop.js';
import { warn } from '../runtime/warnings.js';

const FAULTS_BEFORE_WARNING = 1000;

/** A task's children: those still running, and those that ended badly with nobody looking. */
export class ChildSet implements Parent {
  readonly running = new Set<TaskRecord>();
  readonly guard: TaskRecord | undefined;
  readonly #faulted = new Set<TaskRecord>();
  /** Faults that made a scope fail fast. They count even if they are observed later. */
  readonly #fatal = new Set<TaskRecord>();
  /** Canceled children that nobody has awaited. They are counted, so that none is kept alive. */
  #unawaited = 0;
  #firstUnawaited: CancelRequest | undefined = undefined;
  /** Lost work that awaiting does not excuse: to the owner's own cancel, or further down the tree. */
  #lostForGood: CancelRequest | undefined = undefined;
  #closed = false;
  #warned = false;

  constructor(
    readonly owner: TaskRecord,
    private readonly onEmpty: (owner: TaskRecord) => void,
  ) {
    this.guard = guardOf(owner);
  }

  /** The cancel that cost the owner some work, without the program's asking or knowing. */
  get loss(): CancelRequest | undefined {
    return this.#lostForGood ?? this.#firstUnawaited;
  }

  add(child: TaskRecord): void {
    extrasOf(child).parent = this;
    child.setFlag(Flag.IsChild);
    this.running.add(child);
  }

  settled(child: TaskRecord): void {
    const mayBeObserved = child.statusCode === Status.Faulted || this.#countLoss(child);
    if (!mayBeObserved) leaveParent(child);
    this.running.delete(child);
    if (this.running.size === 0) this.onEmpty(this.owner);
  }

  takeFault(child: TaskRecord): boolean {
    if (this.#closed || this.owner.options.childFaults === 'report') return false;
    // A fan-in is about to pass it on, and routes it here again if it is given up first.
    if (!isUnclaimed(child)) return true;
    this.#faulted.add(child);
    if (this.#faulted.size >= FAULTS_BEFORE_WARNING) this.#warnOfHoard();
    if (this.owner.hasFlag(Flag.IsScope)) {
      const check = (): void => this.#failIfUnclaimed(child);
      // A continuation may be about to look, and the run loop may be between slices.
      if (child.waiters === undefined) afterMicrotasks(check);
      else postLast(afterMicrotasks, check);
    }
    return true;
  }

  childObserved(child: TaskRecord): void {
    if (this.#faulted.delete(child)) leaveParent(child);
    else if (child.statusCode === Status.Canceled && !this.running.has(child)) {
      leaveParent(child);
      if (--this.#unawaited === 0) this.#firstUnawaited = undefined;
    }
  }

  /** Stops collecting, and gives the faults that are now the owner's, in order of spawning. */
  close(): Fault[] {
    this.#closed = true;
    const taken = new Set([...this.#fatal, ...[...this.#faulted].filter(isUnclaimed)]);
    this.#faulted.forEach(leaveParent);
    this.#faulted.clear();
    this.#fatal.clear();
    taken.forEach(observe);
    return [...taken].sort((a, b) => a.id - b.id).map((child) => child.heldValue as Fault);
  }

  /** Returns true if the loss would be excused by awaiting the child later. */
  #countLoss(child: TaskRecord): boolean {
    if (child.hasFlag(Flag.CanceledByHandle)) return false;
    if (child.statusCode === Status.RanToCompletion) {
      this.#lostForGood ??= (child.extras?.children as ChildSet | undefined)?.loss;
      return false;
    }
    const { cancelRequest } = this.owner;
    if (cancelRequest !== undefined && child.cancelRequest === cancelRequest) {
      this.#lostForGood = cancelRequest;
      return false;
    }
    if (child.hasFlag(Flag.Observed)) return false;
    this.#unawaited++;
    this.#firstUnawaited ??= child.heldValue as CancelRequest;
    return true;
  }

  #warnOfHoard(): void {
    if (this.#warned) return;
    this.#warned = true;
    warn(
      `${labelOf(this.owner)} holds the faults of ${FAULTS_BEFORE_WARNING} children until it ends. To report them at once, give it { childFaults: 'report' }.`,
    );
  }

  #failIfUnclaimed(child: TaskRecord): void {
    if (this.#closed || !isUnclaimed(child)) return;
    this.#fatal.add(child);
    failFast(this.owner, child, child.heldValue as Fault);
  }
}

function leaveParent(child: TaskRecord): void {
  extrasOf(child).parent = undefined;
}

/** Cancels the rest of a scope, because `culprit` has ended badly. */
export function failFast(scope: TaskRecord, culprit: TaskRecord, fault: Fault | undefined): void {
  if (scope.cancelRequest !== undefined) return;
  const reason = new TaskCanceledError(
    `The scope was canceled because ${labelOf(culprit)} ${fault ? 'faulted' : 'was canceled'}.`,
    fault && { cause: fault.error },
  );
  requestCancel(scope, new CancelRequest(reason));
}
