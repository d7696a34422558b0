import { joinOptionRules } from '../arguments/task-option-rules.js';
import { postponeReport, resumeReport } from '../faults/observation.js';
import { isSettled, type AnyBody, type TaskRecord } from '../lifecycle/task-record.js';
import { activate, checkContinuation, createContinuation } from '../running/continuation.js';
import type { ContinuationOptions } from '../task-options.js';
import { readInputs } from './inputs.js';
import { Join } from './join.js';

class AfterAll extends Join {
  protected readonly subject = 'all of its antecedents';
  protected override readonly needsAll = true;

  protected review(trigger: TaskRecord | undefined): void {
    if (this.remaining > 0) return;
    activate(this.task, [...this.inputs], trigger);
    // Only now, so that the continuation is queued ahead of the check for unobserved faults.
    this.detach();
  }

  // The body may yet look at an early fault, so it is too soon to call that unobserved.
  protected override holdFault(input: TaskRecord): void {
    postponeReport(input);
  }

  protected override releaseFault(input: TaskRecord): void {
    resumeReport(input);
  }
}

class AfterAny extends Join {
  protected readonly subject = 'any of its antecedents';

  protected review(trigger: TaskRecord | undefined): void {
    const winner = trigger ?? this.inputs.find(isSettled);
    if (winner === undefined) return;
    this.detach();
    activate(this.task, winner, trigger);
  }

  protected override receive(): void {}
}

export function continueWhenAll(
  task: TaskRecord,
  tasks: Iterable<unknown>,
  body: AnyBody,
  options: ContinuationOptions | undefined,
): TaskRecord {
  const checked = checkContinuation('Task.continueWhenAll', body, options, joinOptionRules);
  const inputs = readInputs(task, 'Task.continueWhenAll', tasks);
  return new AfterAll(createContinuation(task, body, checked), inputs).attach();
}

export function continueWhenAny(
  task: TaskRecord,
  tasks: Iterable<unknown>,
  body: AnyBody,
  options: ContinuationOptions | undefined,
): TaskRecord {
  const checked = checkContinuation('Task.continueWhenAny', body, options, joinOptionRules);
  const inputs = readInputs(task, 'Task.continueWhenAny', tasks, 1);
  return new AfterAny(createContinuation(task, body, checked), inputs).attach();
}
