import { isSettled, type TaskRecord, type Waiter } from './task-record.js';

/** An owner and an awaiter are the usual two, and a set for them would outweigh the task. */
class WaiterPair implements Waiter {
  constructor(
    public first: Waiter | undefined,
    public second: Waiter | undefined,
  ) {}

  settled(task: TaskRecord): void {
    this.first?.settled(task);
    this.second?.settled(task);
  }
}

/** Returns false if the waiter was there already. */
export function addWaiter(task: TaskRecord, waiter: Waiter): boolean {
  const { waiters } = task;
  if (waiters === undefined) task.waiters = waiter;
  else if (waiters instanceof Set) return waiters.size < waiters.add(waiter).size;
  else if (waiters instanceof WaiterPair) {
    const present = new Set([waiters.first, waiters.second].filter((each) => each !== undefined));
    task.waiters = present;
    return addWaiter(task, waiter);
  } else if (waiters === waiter) return false;
  else task.waiters = new WaiterPair(waiters, waiter);
  return true;
}

export function removeWaiter(task: TaskRecord, waiter: Waiter): void {
  const { waiters } = task;
  if (waiters === waiter) task.waiters = undefined;
  else if (waiters instanceof Set) waiters.delete(waiter);
  else if (waiters instanceof WaiterPair) {
    if (waiters.first === waiter) waiters.first = undefined;
    if (waiters.second === waiter) waiters.second = undefined;
  }
}

/** Tells the waiter now if the task has settled, and otherwise when it does. */
export function whenSettled(task: TaskRecord, waiter: Waiter): void {
  if (isSettled(task)) waiter.settled(task);
  else addWaiter(task, waiter);
}
