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

/**
 * All the installed hooks as one. Callers test `active` first, so that with none installed the cost
 * is one load. The methods are there only while it is true.
 */
export const hooks = { active: false } as Required<TaskHooks> & { active: boolean };
