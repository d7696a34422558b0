import { childrenOf, isCleaningUp, waitOf, type Task } from '../../core/index.js';
import { isAwaitedByLoop } from '../../pipeline/index.js';
import { isBusyMailbox } from '../../supervision/index.js';
import { count, label, list } from '../format.js';
import { queueCause } from './queue.js';
import type { TaskIndex } from './task-index.js';
import { waitCause } from './wait.js';

/** The nearest reason why one task has not finished. */
export interface Cause {
  /** The rest of a sentence that begins with the task's name. Called only for tasks that are shown. */
  describe(): string;
  /** The unsettled tasks that stand in its way. */
  readonly blockers: readonly Task<unknown>[];
  /** How many of them must finish before it can go on. `none`: it is not known to wait for them. */
  readonly needs: 'all' | 'any' | 'none';
  /** What to do, if this is the root cause. */
  readonly advice?: string;
}

export function causeOf(task: Task<unknown>, index: TaskIndex): Cause {
  const wait = waitOf(task);
  if (task.status === 'created') {
    return rootCause(
      'was never started',
      'Call start() on it, or make it with Task.run instead of Task.create.',
    );
  }
  if (isCleaningUp(task)) return codeCause(task, 'clean-up', index);
  if (task.status === 'waitingForChildrenToComplete') return childrenCause(task);
  if (wait !== undefined) return withPossibleBlockers(waitCause(wait, index), task, index);
  if (task.status === 'waitingToRun') return queueCause(task, index);
  if (task.status === 'running') return codeCause(task, 'body', index);
  return rootCause(
    'is waiting to be settled by hand, and nothing has done so',
    'Make sure that every path calls setResult, setError or setCanceled on its TaskCompletionSource.',
  );
}

function rootCause(text: string, advice: string): Cause {
  return { describe: () => text, blockers: [], needs: 'none', advice };
}

function childrenCause(task: Task<unknown>): Cause {
  const blockers = childrenOf(task).filter((child) => !child.isCompleted);
  const children =
    blockers.length === 1 ? 'child' : `${count(blockers.length, 'child', 'children')}:`;
  return {
    describe: () =>
      `has ended its body, and is waiting for its ${children} ${list(blockers, label)}`,
    blockers,
    needs: 'all',
  };
}

function codeCause(task: Task<unknown>, part: 'body' | 'clean-up', index: TaskIndex): Cause {
  const record = index.tracker.find(task);
  const looped = index.createdBy(task.id).filter(isAwaitedByLoop);
  const awaited = [...(record?.awaitedTasks() ?? []), ...looped].filter(canBlock);
  if (awaited.length > 0) {
    const verb = part === 'body' ? 'awaits' : 'is in a clean-up that awaits';
    return { describe: () => `${verb} ${list(awaited, label)}`, blockers: awaited, needs: 'any' };
  }
  const seen = record?.hasTrackedAwaits === true;
  const what = seen ? 'waiting for something that is not a task' : 'and its awaits cannot be seen';
  const cause = rootCause(
    `is running its ${part}, ${what}`,
    seen
      ? `Look in its ${part} for a promise, a timer, I/O or a for await that has not ended.`
      : 'Awaits are seen only on Node, in a body that began while the inspector was running.',
  );
  return withPossibleBlockers(cause, task, index);
}

/** Adds the tasks that it created, as it may wait for one unseen: by `for await` over `whenEach`, say. */
function withPossibleBlockers(cause: Cause, task: Task<unknown>, index: TaskIndex): Cause {
  if (cause.blockers.length > 0 || task.status === 'waitingForActivation') return cause;
  const below = new Set([...childrenOf(task), ...index.createdBy(task.id)]);
  const candidates = [...below].filter(canBlock);
  if (candidates.length === 0) return cause;
  const describe = (): string =>
    `${cause.describe()}. Still going below it: ${list(candidates, label)}`;
  return { ...cause, describe, blockers: candidates, needs: 'none' };
}

// While an actor handles a message, its mailbox waits for the actor and not the other way round.
function canBlock(task: Task<unknown>): boolean {
  return !task.isCompleted && !isBusyMailbox(task);
}
