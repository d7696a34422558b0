import { InvalidTaskStateError } from '../faults/errors.js';
import { hooks } from './hooks.js';
import { atomically, propagate } from './propagation.js';
import { nextStatus, Status, STATUS_NAMES, TRANSITION_NAMES, type Transition } from './table.js';
import { Flag, labelOf, type Listener, type TaskRecord } from './task-record.js';

/** The only place where a status changes. Subscribers may run, so check the status afterwards. */
export function transition(task: TaskRecord, by: Transition): void {
  const from = task.statusCode;
  const to = nextStatus(from, by);
  if (to === undefined) throw refusal(task, by);
  task.statusCode = to;
  if (hooks.active) announceWithHooks(task, from, to);
  else if (task.hasFlag(Flag.HasStreams)) announceStatus(task, to);
}

function refusal(task: TaskRecord, by: Transition): Error {
  return new InvalidTaskStateError(
    `${labelOf(task)} is ${STATUS_NAMES[task.statusCode]}, so it cannot ${TRANSITION_NAMES[by]}.`,
  );
}

// Everyone hears of this change before anything that a hook propagates can cause the next.
function announceWithHooks(task: TaskRecord, from: Status, to: Status): void {
  atomically(() => {
    announceStatus(task, to);
    hooks.moved(task, STATUS_NAMES[from], STATUS_NAMES[to]);
  }, undefined);
}

/** The last status is announced by `settle`, together with the end of the stream. */
function announceStatus(task: TaskRecord, status: Status): void {
  if (status < Status.RanToCompletion) announce(task, (listener) => listener.status?.(status));
}

/** Tells those who listen now, in order, even if one of them causes the next announcement. */
export function announce(task: TaskRecord, tell: (listener: Listener) => void): void {
  const listeners = task.extras?.streams?.listeners;
  if (listeners !== undefined) propagate((present) => present.forEach(tell), [...listeners]);
}
