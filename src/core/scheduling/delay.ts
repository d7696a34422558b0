import type { SchedulerAction } from 'rxjs';
import { checkOptions } from '../arguments/options.js';
import { check, rules } from '../arguments/rules.js';
import { checkTaskOptions, waitOptionRules } from '../arguments/task-options.js';
import { isOpen, opaqueWait } from '../interop/follow.js';
import { isSettled, type Cell, type Wait, type WaitDescription } from '../lifecycle/cell.js';
import { createPassive } from '../lifecycle/create.js';
import { settle } from '../lifecycle/settle.js';
import { Move } from '../lifecycle/table.js';
import { clock, LONGEST_TIMEOUT_MS, type Timer } from '../runtime/clock.js';
import { postNextTurn } from '../runtime/run-loop.js';
import type { TaskOptions, WaitOptions } from '../types.js';
import { TaskScheduler } from './scheduler.js';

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

export function createDelay(ms: number, options: TaskOptions | undefined): Cell {
  check('Task.delay', 'ms', ms, rules.durationMs);
  const cell = createPassive(checkTaskOptions('Task.delay', options));
  if (isSettled(cell)) return cell;
  const timer = startTimer(cell, ms);
  if (!isSettled(cell)) cell.wait = new Delay(ms, timer);
  return cell;
}

export function createYield(options: WaitOptions | undefined): Cell {
  const cell = createPassive(checkOptions('Task.yield', options, waitOptionRules));
  if (isSettled(cell)) return cell;
  cell.wait = opaqueWait('the next turn of the event loop');
  postNextTurn(elapse, cell);
  return cell;
}

// An RxJS scheduler may keep its own time, as `TestScheduler` does, even behind `TaskScheduler.from`.
function startTimer(cell: Cell, ms: number): Timer {
  const { scheduler } = cell.options;
  const keepsOwnTime =
    scheduler !== undefined && scheduler.schedule !== TaskScheduler.prototype.schedule;
  // No number of parts adds up to an endless delay.
  if (!keepsOwnTime || ms > Number.MAX_SAFE_INTEGER) return clock.startTimer(ms, elapse, cell);
  const partOf = (span: number): number => Math.min(span, LONGEST_TIMEOUT_MS);
  function afterPart(this: SchedulerAction<number>, leftMs: number): void {
    if (leftMs > 0) this.schedule(leftMs - partOf(leftMs), partOf(leftMs));
    else elapse(cell);
  }
  const action = scheduler.schedule(afterPart, partOf(ms), ms - partOf(ms));
  return { cancel: () => action.unsubscribe() };
}

function elapse(cell: Cell): void {
  if (isOpen(cell)) settle(cell, Move.Succeed, undefined);
}
