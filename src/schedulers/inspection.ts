import type { SchedulerLike } from 'rxjs';
import {
  clock,
  describeValue,
  labelOf,
  requireCell,
  schedulerOf,
  taskOf,
  type Cell,
  type Task,
  type TaskScheduler,
  type WaitDescription,
} from '../core/index.js';
import type { Dispatcher } from './dispatcher.js';
import { weightOf } from './queue/task-queue.js';
import type { RateUse } from './rates/rate-window.js';
import { describeRate } from './rates/rate.js';

/** A `LimitedScheduler` at one moment. A limit that was not set is `Infinity`. */
export interface SchedulerState {
  readonly queued: number;
  readonly running: number;
  readonly paused: boolean;
  readonly concurrency: number;
  readonly concurrencyPerKey: number;
  readonly maxQueued: number;
  readonly rates: readonly RateUse[];
}

export const dispatchers = /* @__PURE__ */ new WeakMap<object, Dispatcher>();

/** The state of a `LimitedScheduler`, or `undefined` for any other scheduler. */
export function inspectScheduler(scheduler: TaskScheduler): SchedulerState | undefined {
  const dispatcher = dispatchers.get(scheduler);
  if (dispatcher === undefined) return undefined;
  const { queue, gate, slotsHeld, concurrency, maxQueued } = dispatcher;
  return {
    queued: queue.size,
    running: slotsHeld,
    paused: gate.pauseMs > 0,
    concurrency,
    concurrencyPerKey: queue.concurrencyPerKey,
    maxQueued,
    rates: gate.window?.use(clock.elapsed()) ?? [],
  };
}

/**
 * What a task that is queued on a `LimitedScheduler` waits for; otherwise `undefined`. Its `tasks`
 * hold the slots or the key, so that any one of them ending helps, or else are the task in front.
 * The cost does not grow with the queue.
 */
export function whyQueued(
  scheduler: TaskScheduler,
  task: Task<unknown>,
): WaitDescription | undefined {
  const dispatcher = dispatchers.get(scheduler);
  const cell = requireCell('whyQueued', task);
  if (dispatcher === undefined || task.status !== 'waitingToRun') return undefined;
  if (schedulerOf(cell) !== scheduler) return undefined;
  return (
    describePause(dispatcher) ??
    describeKey(dispatcher, cell) ??
    describePlace(dispatcher, cell, dispatcher.queue.next ?? cell)
  );
}

export function describeIdleWait(dispatcher: Dispatcher): WaitDescription {
  const { next } = dispatcher.queue;
  const tasks = tasksOf(holdersOf(dispatcher).concat(next ?? []));
  const [retrier] = dispatcher.retriers;
  if (tasks.length === 0 && retrier !== undefined) {
    return {
      text: 'a scheduler to be idle (a retry is still to come)',
      tasks: retrier.task ? [retrier.task] : [],
    };
  }
  return { text: `a scheduler to be idle (${describeLoad(dispatcher)})`, tasks, needsAll: true };
}

export function describeRoomWait(dispatcher: Dispatcher): WaitDescription {
  const { next } = dispatcher.queue;
  const tasks = tasksOf(next === undefined ? holdersOf(dispatcher) : [next]);
  return { text: `room in a scheduler's queue (${describeLoad(dispatcher)})`, tasks };
}

function describeLoad({ queue, slotsHeld, gate }: Dispatcher): string {
  return `${queue.size} queued, ${slotsHeld} running${gate.pauseMs > 0 ? ', paused' : ''}`;
}

function describePause({ gate: { pauseMs } }: Dispatcher): WaitDescription | undefined {
  if (pauseMs === 0) return undefined;
  const until = pauseMs === Infinity ? 'until resume() is called' : forAnother(pauseMs);
  return { text: `its scheduler, which is paused ${until}` };
}

function describeKey(dispatcher: Dispatcher, cell: Cell): WaitDescription | undefined {
  const { queue, admitted } = dispatcher;
  if (admitted.has(cell) || !queue.byKey.isBusy(queue.keyOf(cell))) return undefined;
  const key = [queue.keyOf(cell)];
  // `includes` compares keys as a Map does.
  const holders = holdersOf(dispatcher).filter((holder) => key.includes(queue.keyOf(holder)));
  return {
    text: `a slot for its key ${describeValue(key[0])} (concurrencyPerKey ${queue.concurrencyPerKey}, all in use)`,
    tasks: tasksOf(holders),
  };
}

function describePlace(dispatcher: Dispatcher, cell: Cell, next: Cell): WaitDescription {
  const { admitted, live, concurrency, gate } = dispatcher;
  const hasSlot = admitted.has(cell);
  const ahead = hasSlot || next === cell ? [] : [next];
  const behind = ahead.length === 0 ? '' : `, queued behind ${labelOf(next)}`;
  const holders = hasSlot ? live.toArray() : holdersOf(dispatcher);
  if (holders.length >= concurrency) {
    return {
      text: `a free slot on its scheduler (concurrency ${concurrency}, all in use)${behind}`,
      tasks: tasksOf(holders),
    };
  }
  const now = clock.elapsed();
  const rate = hasSlot ? undefined : gate.window?.tightest(now, weightOf(next));
  if (rate === undefined) return { text: `its turn to start${behind}`, tasks: tasksOf(ahead) };
  const left = forAnother(gate.window?.waitMs(now, weightOf(next)) ?? 0);
  return {
    text: `its scheduler's rate of ${describeRate(rate)}, which is spent ${left}${behind}`,
    tasks: tasksOf(ahead),
  };
}

function forAnother(ms: number): string {
  return `for another ${Math.ceil(ms)} ms`;
}

function holdersOf({ live, admitted }: Dispatcher): Cell[] {
  return live.toArray().concat(admitted.toArray());
}

function tasksOf(cells: readonly Cell[]): Task<unknown>[] {
  return cells.map((cell) => taskOf(cell));
}

/** As `whenReady`, for any scheduler. `undefined` if it has no bounded queue, and so always has room. */
export function whenRoomIn(scheduler: SchedulerLike | undefined): Task<void> | undefined {
  const dispatcher = scheduler && dispatchers.get(scheduler);
  return dispatcher && dispatcher.maxQueued < Infinity ? dispatcher.whenReady({}) : undefined;
}
