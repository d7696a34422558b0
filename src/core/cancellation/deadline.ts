import { TaskTimeoutError } from '../faults/errors.js';
import { extrasOf, Flag, isSettled, labelOf, type TaskRecord } from '../lifecycle/task-record.js';
import { clock, realClock, runsInRealTime } from '../runtime/clock.js';
import { inMacrotask } from '../runtime/host.js';
import { signalSources } from './signal-sources.js';

// Most bodies under a long deadline end before the event loop turns, and so need neither a timer nor an
// entry in `signalSources`.
const SHORTEST_PUT_OFF_MS = 1000;
const MOST_PUT_OFF = 1024;

type OnTimeOut = (task: TaskRecord) => void;

let putOff: TaskRecord[] = [];
let turnRequested = false;

/** Starts the clock on a body that has a `timeoutMs`. Every call passes the same `onTimeOut`. */
export function startDeadline(task: TaskRecord, timeoutMs: number, onTimeOut: OnTimeOut): void {
  const extras = extrasOf(task);
  task.setFlag(Flag.HasDeadline);
  extras.deadline = clock.elapsed() + timeoutMs;
  if (timeoutMs < SHORTEST_PUT_OFF_MS || !runsInRealTime()) {
    extras.timer = clock.startTimer(timeoutMs, onTimeOut, task);
    return;
  }
  if (putOff.length === MOST_PUT_OFF) startTimers(onTimeOut);
  putOff.push(task);
  if (!turnRequested) requestTurn(onTimeOut);
}

function requestTurn(onTimeOut: OnTimeOut): void {
  turnRequested = true;
  inMacrotask(() => {
    turnRequested = false;
    startTimers(onTimeOut);
  });
}

/** Does now what was put off for the tasks that are still running. */
export function startTimers(onTimeOut: OnTimeOut): void {
  if (putOff.length === 0) return;
  const tasks = putOff;
  putOff = [];
  for (const task of tasks) {
    if (isSettled(task) || task.cancelRequest !== undefined) continue;
    // The signal's listeners should see the async context of the task, and not that of this turn.
    if (task.asyncContext === undefined) startTimer(task, onTimeOut);
    else task.asyncContext.runInAsyncScope(startTimer, undefined, task, onTimeOut);
  }
}

function startTimer(task: TaskRecord, onTimeOut: OnTimeOut): void {
  const extras = extrasOf(task);
  if (extras.controller !== undefined) signalSources.set(extras.controller.signal, task);
  const leftMs = Math.max(0, extras.deadline - realClock.elapsed());
  extras.timer = realClock.startTimer(leftMs, onTimeOut, task);
}

export function timeoutErrorOf(task: TaskRecord): TaskTimeoutError {
  return new TaskTimeoutError(`${labelOf(task)} timed out after ${task.options.timeoutMs} ms.`);
}
