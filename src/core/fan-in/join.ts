import { pollCancel } from '../cancellation/cancel.js';
import { holdFault, releaseFault } from '../faults/observation.js';
import {
  isSettled,
  type TaskRecord,
  type Wait,
  type WaitDescription,
  type Waiter,
} from '../lifecycle/task-record.js';
import { addWaiter, removeWaiter } from '../lifecycle/waiters.js';
import { Status } from '../lifecycle/table.js';
import { abandonPromises } from './inputs.js';

/** Watches several inputs for one task, as a single waiter, and lets go of them when it ends. */
export abstract class Join implements Wait, Waiter {
  /** How many different inputs have yet to settle. */
  protected remaining = 0;
  protected readonly faulted = new Set<TaskRecord>();
  #attached = false;

  constructor(
    protected readonly task: TaskRecord,
    protected readonly inputs: readonly TaskRecord[],
  ) {}

  /** Completes the phrase "waiting for …". */
  protected abstract readonly subject: string;

  protected readonly needsAll: boolean = false;

  /** Looks whether it is time to end. `trigger` is the input that just settled, except at first. */
  protected abstract review(trigger: TaskRecord | undefined): void;

  attach(): TaskRecord {
    if (isSettled(this.task)) {
      this.abandonInputs();
      return this.task;
    }
    this.#attached = true;
    this.task.waitingFor = this;
    for (const input of this.inputs) {
      if (isSettled(input)) this.receive(input);
      else if (addWaiter(input, this)) this.remaining++;
    }
    this.review(undefined);
    return this.task;
  }

  settled(input: TaskRecord): void {
    pollCancel(this.task);
    if (!this.#attached || isSettled(this.task)) return;
    this.remaining--;
    this.receive(input);
    this.review(input);
  }

  detach(): void {
    if (!this.#attached) return;
    this.#attached = false;
    if (this.remaining > 0) {
      for (const input of this.inputs) removeWaiter(input, this);
      this.abandonInputs();
    }
    for (const input of this.faulted) this.releaseFault(input);
  }

  describe(): WaitDescription {
    const tasks = this.inputs.filter((input) => !isSettled(input));
    return { text: this.subject, tasks, needsAll: this.needsAll };
  }

  protected abandonInputs(): void {
    abandonPromises(this.inputs, this.task.cancelRequest);
  }

  protected receive(input: TaskRecord): void {
    if (input.statusCode !== Status.Faulted || this.faulted.has(input)) return;
    this.faulted.add(input);
    this.holdFault(input);
  }

  /** By default a join answers for its inputs' faults, and hands them back if it is given up. */
  protected holdFault(input: TaskRecord): void {
    holdFault(input);
  }

  protected releaseFault(input: TaskRecord): void {
    releaseFault(input);
  }
}
