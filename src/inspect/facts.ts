// The one place where the inspector looks behind a task's public face. Nothing here changes a task.
import {
  peekError,
  requireCell,
  schedulerOf,
  taskOf,
  type Cell,
  type Task,
  type TaskScheduler,
  type WaitDescription,
} from '../core/index.js';

function cellOf(task: Task<unknown>): Cell {
  return requireCell('inspector', task);
}

export function waitOf(task: Task<unknown>): WaitDescription | undefined {
  const cell = cellOf(task);
  return cell.wait?.describe(cell);
}

export function parentOf(task: Task<unknown>): Task<unknown> | undefined {
  const { parent } = cellOf(task);
  return parent && taskOf(parent.owner);
}

export function childrenOf(task: Task<unknown>): Task<unknown>[] {
  return [...(cellOf(task).extras?.family?.children ?? [])].map((child) => taskOf(child));
}

/** There is none for work that happens elsewhere, such as in a worker. */
export function schedulerOfTask(task: Task<unknown>): TaskScheduler | undefined {
  const cell = cellOf(task);
  return cell.port && schedulerOf(cell);
}

export function isCleaningUp(task: Task<unknown>): boolean {
  return cellOf(task).extras?.cleaning === true;
}

export function stopRequestOf(task: Task<unknown>): 'cancel' | 'time-out' | undefined {
  const { request, extras } = cellOf(task);
  return request && (extras?.timedOut ? 'time-out' : 'cancel');
}

/** Unlike `task.error`, this leaves the fault unobserved. */
export function firstErrorOf(task: Task<unknown>): unknown {
  return peekError(cellOf(task));
}
