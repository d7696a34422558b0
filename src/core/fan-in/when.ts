import { check, rules } from '../arguments/rules.js';
import { checkTaskOptions } from '../arguments/task-options.js';
import { Fault } from '../faults/fault.js';
import { observe } from '../faults/observation.js';
import { isSettled, type Cell } from '../lifecycle/cell.js';
import { createPassive } from '../lifecycle/create.js';
import { taskOf } from '../lifecycle/face.js';
import { settle } from '../lifecycle/settle.js';
import { Move, Status } from '../lifecycle/table.js';
import type { TaskOptions } from '../types.js';
import { readInputs } from './inputs.js';
import { Join } from './join.js';

/** Faults with the inputs' faults in their order, or, if there are none, takes the first cancel. */
function failWith(cell: Cell, inputs: readonly Cell[]): void {
  const faulted = inputs.filter((input) => input.status === Status.Faulted);
  faulted.forEach(observe);
  if (faulted.length > 0) {
    settle(cell, Move.Fault, Fault.gathered(faulted.map((input) => input.value)));
  } else {
    settle(cell, Move.Cancel, inputs.find((input) => input.status === Status.Canceled)?.value);
  }
}

class All extends Join {
  protected readonly waitingFor = 'all of its inputs';
  protected override readonly needsAll = true;

  protected review(): void {
    if (this.remaining > 0) return;
    const { cell, inputs } = this;
    if (inputs.every((input) => input.status === Status.RanToCompletion)) {
      settle(
        cell,
        Move.Succeed,
        inputs.map((input) => input.value),
      );
    } else failWith(cell, inputs);
  }
}

class AllSettled extends Join {
  protected readonly waitingFor = 'all of its inputs';
  protected override readonly needsAll = true;

  protected review(): void {
    if (this.remaining > 0) return;
    this.faulted.forEach(observe);
    settle(
      this.cell,
      Move.Succeed,
      this.inputs.map((input) => taskOf(input)),
    );
  }
}

class Any extends Join {
  protected readonly waitingFor = 'any of its inputs';

  protected review(trigger: Cell | undefined): void {
    const index = trigger ? this.inputs.indexOf(trigger) : this.inputs.findIndex(isSettled);
    const winner = this.inputs[index];
    if (winner !== undefined) settle(this.cell, Move.Succeed, { task: taskOf(winner), index });
  }

  // It gathers nothing: even the winner's fault is for whoever reads it.
  protected override receive(): void {}
}

class Quorum extends Join {
  protected readonly waitingFor = 'enough of its inputs to succeed';
  /** How often each input is listed, until it has been counted. */
  private readonly listed = new Map<Cell, number>();
  private readonly results: unknown[] = [];
  private failures = 0;

  constructor(
    cell: Cell,
    inputs: readonly Cell[],
    private readonly wanted: number,
  ) {
    super(cell, inputs);
    for (const input of inputs) this.listed.set(input, (this.listed.get(input) ?? 0) + 1);
  }

  protected override receive(input: Cell): void {
    super.receive(input);
    for (let times = this.listed.get(input) ?? 0; times > 0; times--) {
      if (input.status === Status.RanToCompletion) this.results.push(input.value);
      else this.failures++;
    }
    this.listed.delete(input);
  }

  protected review(): void {
    if (this.results.length >= this.wanted) {
      this.faulted.forEach(observe);
      settle(this.cell, Move.Succeed, this.results.slice(0, this.wanted));
    } else if (this.inputs.length - this.failures < this.wanted) failWith(this.cell, this.inputs);
  }
}

function open(
  call: string,
  tasks: Iterable<unknown>,
  options: TaskOptions | undefined,
  atLeast = 0,
): [cell: Cell, inputs: Cell[]] {
  const checked = checkTaskOptions(call, options);
  const inputs = readInputs(call, tasks, atLeast);
  return [createPassive(checked), inputs];
}

export function whenAll(tasks: Iterable<unknown>, options: TaskOptions | undefined): Cell {
  return new All(...open('Task.whenAll', tasks, options)).attach();
}

export function whenAllSettled(tasks: Iterable<unknown>, options: TaskOptions | undefined): Cell {
  return new AllSettled(...open('Task.whenAllSettled', tasks, options)).attach();
}

export function whenAny(tasks: Iterable<unknown>, options: TaskOptions | undefined): Cell {
  return new Any(...open('Task.whenAny', tasks, options, 1)).attach();
}

export function whenN(n: number, tasks: Iterable<unknown>, options: TaskOptions | undefined): Cell {
  check('Task.whenN', 'n', n, rules.countOrZero);
  return new Quorum(...open('Task.whenN', tasks, options, n), n).attach();
}
