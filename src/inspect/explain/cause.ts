import { childrenOf, isCleaningUp, waitOf, type Task } from '../../core/index.js';
import { isAwaitedByLoop } from '../../pipeline/index.js';
import { isBusyMailbox } from '../../supervision/index.js';
import { count, label, list } from '../words.js';
import { queueCause } from './queue.js';
import type { Scene } from './scene.js';
import { waitCause } from './wait.js';

/** The nearest reason why one task has not finished. */
export interface Cause {
  /** Completes a sentence that begins with the task's name. Made only for the few that are shown. */
  says(): string;
  /** The unsettled tasks that stand in its way. */
  readonly blockers: readonly Task<unknown>[];
  /** How many of them must move before it can. With `none` they are only suspects. */
  readonly needs: 'all' | 'any' | 'none';
  /** What to do, if this is the root cause. */
  readonly advice?: string;
}

export function causeOf(task: Task<unknown>, scene: Scene): Cause {
  const wait = waitOf(task);
  if (task.status === 'created') {
    return deadEnd(
      'was never started',
      'Call start() on it, or make it with Task.run instead of Task.create.',
    );
  }
  if (isCleaningUp(task)) return codeCause(task, 'clean-up', scene);
  if (task.status === 'waitingForChildrenToComplete') return childrenCause(task);
  if (wait !== undefined) return withSuspects(waitCause(wait, scene), task, scene);
  if (task.status === 'waitingToRun') return queueCause(task, scene);
  if (task.status === 'running') return codeCause(task, 'body', scene);
  return deadEnd(
    'is waiting to be settled by hand, and nothing has done so',
    'Make sure that every path calls setResult, setError or setCanceled on its TaskCompletionSource.',
  );
}

function deadEnd(text: string, advice: string): Cause {
  return { says: () => text, blockers: [], needs: 'none', advice };
}

function childrenCause(task: Task<unknown>): Cause {
  const blockers = childrenOf(task).filter((child) => !child.isCompleted);
  const children =
    blockers.length === 1 ? 'child' : `${count(blockers.length, 'child', 'children')}:`;
  return {
    says: () => `has ended its body, and is waiting for its ${children} ${list(blockers, label)}`,
    blockers,
    needs: 'all',
  };
}

function codeCause(task: Task<unknown>, part: 'body' | 'clean-up', scene: Scene): Cause {
  const record = scene.tracker.find(task);
  const looped = scene.createdBy(task.id).filter(isAwaitedByLoop);
  const awaited = [...(record?.awaitedTasks() ?? []), ...looped].filter(isInTheWay);
  if (awaited.length > 0) {
    const verb = part === 'body' ? 'awaits' : 'is in a clean-up that awaits';
    return { says: () => `${verb} ${list(awaited, label)}`, blockers: awaited, needs: 'any' };
  }
  const seen = record?.isFollowed === true;
  const what = seen ? 'waiting for something that is not a task' : 'and its awaits cannot be seen';
  const cause = deadEnd(
    `is running its ${part}, ${what}`,
    seen
      ? `Look in its ${part} for a promise, a timer, I/O or a for await that has not ended.`
      : 'Awaits are seen only on Node, in a body that began while the inspector was running.',
  );
  return withSuspects(cause, task, scene);
}

/** A task can wait for one of its own without saying so, as with `for await` over `whenEach`. */
function withSuspects(cause: Cause, task: Task<unknown>, scene: Scene): Cause {
  if (cause.blockers.length > 0 || task.status === 'waitingForActivation') return cause;
  const below = new Set([...childrenOf(task), ...scene.createdBy(task.id)]);
  const suspects = [...below].filter(isInTheWay);
  if (suspects.length === 0) return cause;
  const says = (): string => `${cause.says()}. Still going below it: ${list(suspects, label)}`;
  return { ...cause, says, blockers: suspects, needs: 'none' };
}

// While an actor handles a message, its mailbox waits for the actor and not the other way round.
function isInTheWay(task: Task<unknown>): boolean {
  return !task.isCompleted && !isBusyMailbox(task);
}
