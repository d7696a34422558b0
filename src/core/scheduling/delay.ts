import type { SchedulerAction } from 'rxjs';
import { checkOptions } from '../arguments/options.js';
import { check, rules } from '../arguments/rules.js';
import { checkWaitingOptions, waitOptionRules } from '../arguments/task-option-rules.js';
import { isOpen, opaqueWait } from '../interop/follow.js';
import {
  isSettled,
  type TaskRecord,
  type Wait,
  type WaitDescription,
} from '../lifecycle/task-record.js';
import { createPassive } from '../lifecycle/create.js';
import { settle } from '../lifecycle/settle.js';
import { Transition } from '../lifecycle/table.js';
import { clock, LONGEST_TIMEOUT_MS, type Timer } from '../runtime/clock.js';
import { postNextTurn } from '../runtime/run-loop.js';
import type { TaskOptions, WaitOptions } from '../task-options.js';

class Delay implements Wait {
  constructor(
    private readonly ms: number,
    private readonly timer: Timer,
  ) {}

  detach(): void {
    this.timer.cancel();
  }

  describe(): WaitDescription {
    return { text: `a delay of ${this.ms} ms` };
  }
}

export function createDelay(
  task: TaskRecord,
  ms: number,
  options: TaskOptions | undefined,
): TaskRecord {
  check('Task.delay', 'ms', ms, rules.durationMs);
  createPassive(task, checkWaitingOptions('Task.delay', options, true));
  if (isSettled(task)) return task;
  const timer = startTimer(task, ms);
  if (!isSettled(task)) task.waitingFor = new Delay(ms, timer);
  return task;
}

export function createYield(task: TaskRecord, options: WaitOptions | undefined): TaskRecord {
  createPassive(task, checkOptions('Task.yield', options, waitOptionRules));
  if (isSettled(task)) return task;
  task.waitingFor = opaqueWait('the next turn of the event loop');
  postNextTurn(elapse, task);
  return task;
}

// An RxJS scheduler may keep its own time, as `TestScheduler` does, even behind `TaskScheduler.from`.
function startTimer(task: TaskRecord, ms: number): Timer {
  const { scheduler } = task.options;
  const keepsOwnTime = scheduler !== undefined && task.adapterFor(scheduler).keepsOwnTime;
  // No number of parts adds up to an endless delay.
  if (!keepsOwnTime || ms > Number.MAX_SAFE_INTEGER) return clock.startTimer(ms, elapse, task);
  const partOf = (span: number): number => Math.min(span, LONGEST_TIMEOUT_MS);
  function afterPart(this: SchedulerAction<number>, leftMs: number): void {
    if (leftMs > 0) this.schedule(leftMs - partOf(leftMs), partOf(leftMs));
    else elapse(task);
  }
  const action = scheduler.schedule(afterPart, partOf(ms), ms - partOf(ms));
  return { cancel: () => action.unsubscribe() };
}

function elapse(task: TaskRecord): void {
  if (isOpen(task)) settle(task, Transition.Succeed, undefined);
}
