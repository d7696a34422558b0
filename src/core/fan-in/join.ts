import { pollCancel } from '../cancellation/cancel.js';
import { holdFault, releaseFault } from '../faults/observation.js';
import {
  addWaiter,
  isSettled,
  removeWaiter,
  type Cell,
  type Wait,
  type WaitDescription,
  type Waiter,
} from '../lifecycle/cell.js';
import { taskOf } from '../lifecycle/face.js';
import { Status } from '../lifecycle/table.js';

/** Watches several inputs for one task, as a single waiter, and lets go of them when it ends. */
export abstract class Join implements Wait, Waiter {
  /** How many different inputs have yet to settle. */
  protected remaining = 0;
  protected readonly faulted = new Set<Cell>();
  private attached = false;

  constructor(
    protected readonly cell: Cell,
    protected readonly inputs: readonly Cell[],
  ) {}

  /** Completes the phrase "waiting for …". */
  protected abstract readonly waitingFor: string;

  protected readonly needsAll: boolean = false;

  /** Looks whether it is time to end. `trigger` is the input that just settled, except at first. */
  protected abstract review(trigger: Cell | undefined): void;

  attach(): Cell {
    if (isSettled(this.cell)) return this.cell;
    this.attached = true;
    this.cell.wait = this;
    for (const input of this.inputs) {
      if (isSettled(input)) this.receive(input);
      else if (addWaiter(input, this)) this.remaining++;
    }
    this.review(undefined);
    return this.cell;
  }

  settled(input: Cell): void {
    pollCancel(this.cell);
    if (!this.attached || isSettled(this.cell)) return;
    this.remaining--;
    this.receive(input);
    this.review(input);
  }

  detach(): void {
    if (!this.attached) return;
    this.attached = false;
    if (this.remaining > 0) for (const input of this.inputs) removeWaiter(input, this);
    for (const input of this.faulted) this.releaseFault(input);
  }

  describe(): WaitDescription {
    const tasks = this.inputs.filter((input) => !isSettled(input)).map((input) => taskOf(input));
    return { text: this.waitingFor, tasks, needsAll: this.needsAll };
  }

  protected receive(input: Cell): void {
    if (input.status !== Status.Faulted || this.faulted.has(input)) return;
    this.faulted.add(input);
    this.holdFault(input);
  }

  /** By default a join answers for its inputs' faults, and hands them back if it is given up. */
  protected holdFault(input: Cell): void {
    holdFault(input);
  }

  protected releaseFault(input: Cell): void {
    releaseFault(input);
  }
}
