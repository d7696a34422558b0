import { joinOptionRules } from '../arguments/task-options.js';
import { postponeReport, resumeReport } from '../faults/observation.js';
import { isSettled, type AnyBody, type Cell } from '../lifecycle/cell.js';
import { taskOf } from '../lifecycle/face.js';
import { activate, checkContinuation, createContinuation } from '../running/continuation.js';
import type { ContinuationOptions } from '../types.js';
import { readInputs } from './inputs.js';
import { Join } from './join.js';

class AfterAll extends Join {
  protected readonly waitingFor = 'all of its antecedents';
  protected override readonly needsAll = true;

  protected review(trigger: Cell | undefined): void {
    if (this.remaining > 0) return;
    activate(
      this.cell,
      this.inputs.map((input) => taskOf(input)),
      trigger,
    );
    // Only now, so that the continuation is queued ahead of the check for unobserved faults.
    this.detach();
  }

  // The body may yet look at an early fault, so it is too soon to call that unobserved.
  protected override holdFault(input: Cell): void {
    postponeReport(input);
  }

  protected override releaseFault(input: Cell): void {
    resumeReport(input);
  }
}

class AfterAny extends Join {
  protected readonly waitingFor = 'any of its antecedents';

  protected review(trigger: Cell | undefined): void {
    const winner = trigger ?? this.inputs.find(isSettled);
    if (winner === undefined) return;
    this.detach();
    activate(this.cell, taskOf(winner), trigger);
  }

  protected override receive(): void {}
}

export function continueWhenAll(
  tasks: Iterable<unknown>,
  body: AnyBody,
  options: ContinuationOptions | undefined,
): Cell {
  const checked = checkContinuation('Task.continueWhenAll', body, options, joinOptionRules);
  const inputs = readInputs('Task.continueWhenAll', tasks);
  return new AfterAll(createContinuation(body, checked), inputs).attach();
}

export function continueWhenAny(
  tasks: Iterable<unknown>,
  body: AnyBody,
  options: ContinuationOptions | undefined,
): Cell {
  const checked = checkContinuation('Task.continueWhenAny', body, options, joinOptionRules);
  const inputs = readInputs('Task.continueWhenAny', tasks, 1);
  return new AfterAny(createContinuation(body, checked), inputs).attach();
}
