import { isSettled, type TaskRecord, type Waiter } from './task-record.js';

/** Returns false if the waiter was there already. */
export function addWaiter(task: TaskRecord, waiter: Waiter): boolean {
  const { waiters } = task;
  if (waiters === undefined) {
    task.waiters = waiter;
    return true;
  }
  if (waiters instanceof Set) return waiters.size < waiters.add(waiter).size;
  if (waiters === waiter) return false;
  task.waiters = new Set<Waiter>().add(waiters).add(waiter);
  return true;
}

export function removeWaiter(task: TaskRecord, waiter: Waiter): void {
  const { waiters } = task;
  if (waiters === waiter) task.waiters = undefined;
  else if (waiters instanceof Set) waiters.delete(waiter);
}

/** Tells the waiter now if the task has settled, and otherwise when it does. */
export function whenSettled(task: TaskRecord, waiter: Waiter): void {
  if (isSettled(task)) waiter.settled(task);
  else addWaiter(task, waiter);
}
