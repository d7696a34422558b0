import { cancelWithReason } from '../cancellation/cancel.js';
import { asRecord, type Task } from '../task.js';

/**
 * Is handed each task that an operator has canceled, but that has yet to settle. RxJS does not wait
 * for what it unsubscribes from, so this is how a pipeline can.
 */
export type TaskOwner = (task: Task<unknown>) => void;

let current: TaskOwner | undefined;

/** Makes `owner` that of the task operators that are subscribed or unsubscribed inside `run`. */
export function withTaskOwner<R>(owner: TaskOwner | undefined, run: () => R): R {
  const previous = current;
  current = owner;
  try {
    return run();
  } finally {
    current = previous;
  }
}

export function currentTaskOwner(): TaskOwner | undefined {
  return current;
}

/** Cancels a task that its stream no longer wants. `owner` is the one at the subscription. */
export function cancelForOwner(task: Task<unknown>, owner: TaskOwner | undefined): void {
  cancelWithReason(asRecord(task), undefined);
  if (!task.isCompleted) (owner ?? current)?.(task);
}
