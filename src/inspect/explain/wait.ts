import { printable, type Task, type WaitDescription } from '../../core/index.js';
import { label, list } from '../words.js';
import type { Cause } from './cause.js';
import type { Scene } from './scene.js';

/** Whoever holds a lock, and whom they may have handed the permit to. */
interface Holder {
  readonly task: Task<unknown> | undefined;
  readonly heirs: readonly Task<unknown>[];
  describe(): string;
}

export function waitCause({ text, tasks = [], needsAll }: WaitDescription, scene: Scene): Cause {
  const direct = tasks.filter((task) => !task.isCompleted);
  const holders = direct.length === tasks.length ? [] : holdersBehind(tasks, scene);
  const heirs = holders.flatMap((holder) => holder.heirs);
  const isAbandoned = holders.some(({ task, heirs }) => task === undefined && heirs.length === 0);
  const says = (): string => {
    const names = [...direct.map(label), ...holders.map((holder) => holder.describe())];
    const joint = holders.length > 0 ? ', held by ' : names.length > 0 ? ': ' : '';
    const handed = heirs.length > 0 ? `. It may have been handed to ${list(heirs, label)}` : '';
    return `is waiting for ${printable(text)}${joint}${list(names, String)}${handed}`;
  };
  return {
    says,
    blockers: [...direct, ...heirs, ...holders.flatMap(({ task }) => (task ? [task] : []))],
    needs: isAbandoned ? 'none' : needsAll ? 'all' : 'any',
    advice: isAbandoned
      ? 'Make sure that the permit is released on every path: hold it with `using`.'
      : 'It goes on once that wait is over. If the wait could be endless, give it a timeoutMs or a signal.',
  };
}

/** A lock names the settled `acquire` of each permit, which stands for the task that called it. */
function holdersBehind(tasks: readonly Task<unknown>[], scene: Scene): Holder[] {
  const holders = new Map<number | undefined, Holder>();
  for (const acquire of tasks.filter((task) => task.isCompleted)) {
    const { site, creatorId } = scene.tracker.find(acquire) ?? {};
    if (holders.has(creatorId)) continue;
    const task = creatorId === undefined ? undefined : scene.tracker.live.get(creatorId)?.task;
    const heirs = (creatorId === undefined ? [] : scene.createdBy(creatorId)).filter(
      (each) => each.id > acquire.id && scene.tracker.find(each)?.queuedAtMs !== undefined,
    );
    const describe = (): string => {
      const place = site === undefined ? '' : ` (acquired at ${site})`;
      if (task !== undefined) return label(task) + place;
      return (
        (creatorId === undefined ? 'code in no known task' : `the ended Task #${creatorId}`) + place
      );
    };
    holders.set(creatorId, { task, heirs, describe });
  }
  return [...holders.values()];
}
