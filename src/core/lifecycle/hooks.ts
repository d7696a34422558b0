import type { TaskStatus } from './machine.js';
import type { TaskRecord } from './task-record.js';

/**
 * Sees every task. Each hook is called in the middle of a change, so it must not throw or call
 * users' code; it can hand that to `propagate`.
 */
export interface TaskHooks<T = TaskRecord> {
  /** Called in the creator's stack, before the first transition. */
  created?(task: T, parent: T | undefined): void;
  moved?(task: T, from: TaskStatus, to: TaskStatus): void;
  cancelRequested?(task: T): void;
  /** Called in the async context of whoever awaits the task. */
  awaited?(task: T): void;
  /** Wraps the call of a body or a clean-up. It must call `run` once, and return its result. */
  around?(task: T, run: () => unknown): unknown;
}

let installed: readonly TaskHooks[] = [];

/** Callers test `active` first, so that with no hooks installed the cost is one load. */
export const hooks: Required<TaskHooks> & { active: boolean } = {
  active: false,
  created(task, parent) {
    for (const each of installed) each.created?.(task, parent);
  },
  moved(task, from, to) {
    for (const each of installed) each.moved?.(task, from, to);
  },
  cancelRequested(task) {
    for (const each of installed) each.cancelRequested?.(task);
  },
  awaited(task) {
    for (const each of installed) each.awaited?.(task);
  },
  around(task, run) {
    const wrap = (inner: () => unknown, each: TaskHooks): (() => unknown) =>
      each.around === undefined ? inner : () => each.around?.(task, inner);
    return installed.reduce(wrap, run)();
  },
};

/** Returns a function that removes them again. */
export function installHooks(added: TaskHooks): () => void {
  installed = [...installed, added];
  hooks.active = true;
  return () => {
    installed = installed.filter((each) => each !== added);
    hooks.active = installed.length > 0;
  };
}
