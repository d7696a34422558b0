import { requestCancel } from '../cancellation/cancel.js';
import { CancelRequest } from '../cancellation/request.js';
import { TaskCanceledError } from '../faults/errors.js';
import type { Fault } from '../faults/fault.js';
import { isUnclaimed, observe } from '../faults/observation.js';
import { Flag, type Cell, type Parent } from '../lifecycle/cell.js';
import { labelOf } from '../lifecycle/face.js';
import { Status } from '../lifecycle/table.js';
import { afterMicrotasks } from '../runtime/host.js';
import { postLast } from '../runtime/run-loop.js';

/** A task's children: those still going, and those whose faults nobody has observed. */
export class Family implements Parent {
  readonly children = new Set<Cell>();
  readonly guard: Cell | undefined;
  /** A cancel of the owner ended a child. */
  lostChildToCancel = false;
  private readonly faulted = new Set<Cell>();
  /** Faults that made a scope fail fast. They count even if they are observed later. */
  private readonly fatal = new Set<Cell>();
  private closed = false;

  constructor(
    readonly owner: Cell,
    private readonly onEmpty: (owner: Cell) => void,
  ) {
    this.guard = owner.flags & (Flag.HasSignal | Flag.HasDeadline) ? owner : owner.parent?.guard;
  }

  adopt(child: Cell): void {
    child.parent = this;
    this.children.add(child);
  }

  settled(child: Cell): void {
    const { request } = this.owner;
    if (child.status === Status.Canceled && request !== undefined && child.request === request) {
      this.lostChildToCancel = true;
    }
    this.children.delete(child);
    if (this.children.size === 0) this.onEmpty(this.owner);
  }

  takeFault(child: Cell): boolean {
    if (this.closed) return false;
    this.faulted.add(child);
    if (this.owner.flags & Flag.FailFast) {
      const check = (): void => this.failIfUnclaimed(child);
      // A continuation may be about to look, and the run loop may be between slices.
      if (child.waiters === undefined) afterMicrotasks(check);
      else postLast(afterMicrotasks, check);
    }
    return true;
  }

  forgetFault(child: Cell): void {
    if (this.faulted.delete(child)) child.parent = undefined;
  }

  /** Stops collecting, and gives the faults that are now the owner's, in order of spawning. */
  close(): Fault[] {
    this.closed = true;
    const taken = new Set([...this.fatal, ...[...this.faulted].filter(isUnclaimed)]);
    for (const child of this.faulted) child.parent = undefined;
    this.faulted.clear();
    this.fatal.clear();
    taken.forEach(observe);
    return [...taken].sort((a, b) => a.id - b.id).map((child) => child.value as Fault);
  }

  private failIfUnclaimed(child: Cell): void {
    if (this.closed || !isUnclaimed(child)) return;
    this.fatal.add(child);
    failFast(this.owner, child, child.value as Fault);
  }
}

/** Cancels the rest of a scope, because `culprit` has ended badly. */
export function failFast(scope: Cell, culprit: Cell, fault: Fault | undefined): void {
  if (scope.request !== undefined) return;
  const reason = new TaskCanceledError(
    `The scope was canceled because ${labelOf(culprit)} ${fault ? 'faulted' : 'was canceled'}.`,
    fault && { cause: fault.error },
  );
  requestCancel(scope, new CancelRequest(reason));
}
