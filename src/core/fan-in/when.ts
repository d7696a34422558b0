import { check, rules } from '../arguments/rules.js';
import { checkWaitingOptions } from '../arguments/task-option-rules.js';
import { Fault } from '../faults/fault.js';
import { observe } from '../faults/observation.js';
import { isSettled, type TaskRecord } from '../lifecycle/task-record.js';
import { createPassive } from '../lifecycle/create.js';
import { settle } from '../lifecycle/settle.js';
import { Transition, Status } from '../lifecycle/table.js';
import type { TaskOptions } from '../task-options.js';
import { readInputs } from './inputs.js';
import { Join } from './join.js';

/** Whoever awaits the join learns of each input that has faulted or been canceled. */
function observeEnded(inputs: readonly TaskRecord[]): void {
  for (const input of inputs) if (input.statusCode > Status.RanToCompletion) observe(input);
}

/** Faults with the inputs' faults in their order, or, if there are none, takes the first cancel. */
function failWith(task: TaskRecord, inputs: readonly TaskRecord[]): void {
  const faulted = inputs.filter((input) => input.statusCode === Status.Faulted);
  observeEnded(inputs);
  if (faulted.length > 0) {
    settle(task, Transition.Fault, Fault.gathered(faulted.map((input) => input.heldValue)));
  } else {
    settle(
      task,
      Transition.Cancel,
      inputs.find((input) => input.statusCode === Status.Canceled)?.heldValue,
    );
  }
}

class All extends Join {
  protected readonly subject = 'all of its inputs';
  protected override readonly needsAll = true;

  protected review(): void {
    if (this.remaining > 0) return;
    const { task, inputs } = this;
    if (inputs.every((input) => input.statusCode === Status.RanToCompletion)) {
      settle(
        task,
        Transition.Succeed,
        inputs.map((input) => input.heldValue),
      );
    } else failWith(task, inputs);
  }
}

class AllSettled extends Join {
  protected readonly subject = 'all of its inputs';
  protected override readonly needsAll = true;

  protected review(): void {
    if (this.remaining > 0) return;
    observeEnded(this.inputs);
    settle(this.task, Transition.Succeed, [...this.inputs]);
  }
}

class Any extends Join {
  protected readonly subject = 'any of its inputs';

  protected review(trigger: TaskRecord | undefined): void {
    const index = trigger ? this.inputs.indexOf(trigger) : this.inputs.findIndex(isSettled);
    const winner = this.inputs[index];
    if (winner === undefined) return;
    if (winner.statusCode === Status.Canceled) observe(winner);
    settle(this.task, Transition.Succeed, { task: winner, index });
  }

  // It gathers nothing: even the winner's fault is for whoever reads it.
  protected override receive(): void {}
}

class Quorum extends Join {
  protected readonly subject = 'enough of its inputs to succeed';
  /** How often each input is listed, until it has been counted. */
  readonly #listed = new Map<TaskRecord, number>();
  readonly #results: unknown[] = [];
  #failures = 0;

  constructor(
    task: TaskRecord,
    inputs: readonly TaskRecord[],
    private readonly wanted: number,
  ) {
    super(task, inputs);
    for (const input of inputs) this.#listed.set(input, (this.#listed.get(input) ?? 0) + 1);
  }

  protected override receive(input: TaskRecord): void {
    super.receive(input);
    for (let times = this.#listed.get(input) ?? 0; times > 0; times--) {
      if (input.statusCode === Status.RanToCompletion) this.#results.push(input.heldValue);
      else this.#failures++;
    }
    this.#listed.delete(input);
  }

  protected review(): void {
    if (this.#results.length >= this.wanted) {
      observeEnded(this.inputs);
      settle(this.task, Transition.Succeed, this.#results.slice(0, this.wanted));
    } else if (this.inputs.length - this.#failures < this.wanted) failWith(this.task, this.inputs);
  }
}

function open(
  task: TaskRecord,
  call: string,
  tasks: Iterable<unknown>,
  options: TaskOptions | undefined,
  atLeast = 0,
): [task: TaskRecord, inputs: TaskRecord[]] {
  const checked = checkWaitingOptions(call, options);
  const inputs = readInputs(task, call, tasks, atLeast);
  return [createPassive(task, checked), inputs];
}

/** Makes a blank task into a join of `inputs`. */
type CreateJoin = (
  task: TaskRecord,
  inputs: Iterable<unknown>,
  options: TaskOptions | undefined,
) => TaskRecord;

export const whenAll: CreateJoin = (task, inputs, options) =>
  new All(...open(task, 'Task.whenAll', inputs, options)).attach();

export const whenAllSettled: CreateJoin = (task, inputs, options) =>
  new AllSettled(...open(task, 'Task.whenAllSettled', inputs, options)).attach();

export const whenAny: CreateJoin = (task, inputs, options) =>
  new Any(...open(task, 'Task.whenAny', inputs, options, 1)).attach();

export function whenN(
  task: TaskRecord,
  n: number,
  inputs: Iterable<unknown>,
  options: TaskOptions | undefined,
): TaskRecord {
  check('Task.whenN', 'n', n, rules.countOrZero);
  return new Quorum(...open(task, 'Task.whenN', inputs, options, n), n).attach();
}
