// What a scheduler's tasks and callers wait for, in words for the inspector.
import {
  clock,
  describeTask,
  describeValue,
  type Task,
  type WaitDescription,
} from '../../core/index.js';
import { weightOf } from '../queue/task-queue.js';
import type { RateWindow } from '../rates/rate-window.js';
import { describeRate } from '../rates/rate.js';
import type { Dispatcher } from './dispatcher.js';

export function describeIdleWait(dispatcher: Dispatcher): WaitDescription {
  const { next } = dispatcher.queue;
  const tasks = dispatcher.slotHolders().concat(next ?? []);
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
  const tasks = next === undefined ? dispatcher.slotHolders() : [next];
  return { text: `room in a scheduler's queue (${describeLoad(dispatcher)})`, tasks };
}

export function describePause({ gate: { pauseMs } }: Dispatcher): WaitDescription | undefined {
  if (pauseMs === 0) return undefined;
  const until = pauseMs === Infinity ? 'until resume() is called' : forAnother(pauseMs);
  return { text: `its scheduler, which is paused ${until}` };
}

/** The wait of a task whose key has no free slot, or has spent its rate. */
export function describeKeyWait(
  dispatcher: Dispatcher,
  task: Task<unknown>,
): WaitDescription | undefined {
  const { queue, keyRates } = dispatcher;
  const key = queue.keyOf(task);
  if (!queue.byKey.isBusy(key)) {
    const spent = describeSpentRate(keyRates?.get(key)?.window, queue.firstFor(key) ?? task);
    if (spent === undefined) return undefined;
    return { text: `the ratePerKey of its key ${describeValue(key)}, ${spent}` };
  }
  // `includes` compares keys as a Map does.
  const holders = dispatcher.slotHolders().filter((each) => [key].includes(queue.keyOf(each)));
  return {
    text: `a slot for its key ${describeValue(key)} (concurrencyPerKey ${queue.concurrencyPerKey}, all in use)`,
    tasks: holders,
  };
}

/** The wait for a slot, the overall rate or the task in front. `hasSlot` is for one given it early. */
export function describeTurnWait(
  dispatcher: Dispatcher,
  task: Task<unknown>,
  hasSlot: boolean,
): WaitDescription {
  const { queue, running, concurrency, gate } = dispatcher;
  const next = queue.next ?? task;
  const ahead = hasSlot || next === task ? [] : [next];
  const behind = ahead.length === 0 ? '' : `, queued behind ${describeTask(next)}`;
  const holders = hasSlot ? running.toArray() : dispatcher.slotHolders();
  if (holders.length >= concurrency) {
    return {
      text: `a free slot on its scheduler (concurrency ${concurrency}, all in use)${behind}`,
      tasks: holders,
    };
  }
  const spent = hasSlot ? undefined : describeSpentRate(gate.window, next);
  const what = spent === undefined ? 'its turn to start' : `its scheduler's rate of ${spent}`;
  return { text: `${what}${behind}`, tasks: ahead };
}

function describeSpentRate(
  window: RateWindow | undefined,
  task: Task<unknown>,
): string | undefined {
  const now = clock.elapsed();
  const rate = window?.tightest(now, weightOf(task));
  if (window === undefined || rate === undefined) return undefined;
  return `${describeRate(rate)}, which is spent ${forAnother(window.waitMs(now, weightOf(task)))}`;
}

function describeLoad({ queue, slotsHeld, gate }: Dispatcher): string {
  return `${queue.size} queued, ${slotsHeld} running${gate.pauseMs > 0 ? ', paused' : ''}`;
}

function forAnother(ms: number): string {
  return `for another ${Math.ceil(ms)} ms`;
}
