import { printable, type Task, type WaitDescription } from '../../core/index.js';
import { label, list } from '../format.js';
import type { Cause } from './cause.js';
import type { TaskIndex } from './task-index.js';

/** Whoever holds a lock, and whom they may have handed the permit to. */
interface Holder {
  readonly task: Task<unknown> | undefined;
  /** What the holder has started since it took the permit. */
  readonly laterTasks: readonly Task<unknown>[];
  describe(): string;
}

export function waitCause(
  { text, tasks = [], needsAll }: WaitDescription,
  index: TaskIndex,
): Cause {
  const direct = tasks.filter((task) => !task.isCompleted);
  const holders = direct.length === tasks.length ? [] : holdersBehind(tasks, index);
  const laterTasks = holders.flatMap((holder) => holder.laterTasks);
  const isAbandoned = holders.some(
    ({ task, laterTasks }) => task === undefined && laterTasks.length === 0,
  );
  const describe = (): string => {
    const names = [...direct.map(label), ...holders.map((holder) => holder.describe())];
    const joint = holders.length > 0 ? ', held by ' : names.length > 0 ? ': ' : '';
    const handed =
      laterTasks.length > 0 ? `. It may have been handed to ${list(laterTasks, label)}` : '';
    return `is waiting for ${printable(text)}${joint}${list(names, String)}${handed}`;
  };
  return {
    describe,
    blockers: [...direct, ...laterTasks, ...holders.flatMap(({ task }) => (task ? [task] : []))],
    needs: isAbandoned ? 'none' : needsAll ? 'all' : 'any',
    advice: isAbandoned
      ? 'Make sure that the permit is released on every path: hold it with `using`.'
      : 'It goes on once that wait is over. If the wait could be endless, give it a timeoutMs or a signal.',
  };
}

/** A lock lists the settled `acquire` task of each permit. The holder is the task that created it. */
function holdersBehind(tasks: readonly Task<unknown>[], index: TaskIndex): Holder[] {
  const holders = new Map<number | undefined, Holder>();
  for (const acquire of tasks.filter((task) => task.isCompleted)) {
    const { site, creatorId } = index.tracker.find(acquire) ?? {};
    if (holders.has(creatorId)) continue;
    const task = creatorId === undefined ? undefined : index.tracker.live.get(creatorId)?.task;
    const laterTasks = (creatorId === undefined ? [] : index.createdBy(creatorId)).filter(
      (each) => each.id > acquire.id && index.tracker.find(each)?.queuedAtMs !== undefined,
    );
    const describe = (): string => {
      const place = site === undefined ? '' : ` (acquired at ${site})`;
      if (task !== undefined) return label(task) + place;
      return (
        (creatorId === undefined ? 'code in no known task' : `the ended Task #${creatorId}`) + place
      );
    };
    holders.set(creatorId, { task, laterTasks, describe });
  }
  return [...holders.values()];
}
