import type { Observable } from 'rxjs';
import { faultReports$ } from './faults/unobserved.js';
import type { Task } from './task.js';

/** A fault that reached no awaiter and no parent. */
export interface UnobservedFault {
  /** The task that faulted, or that had given up on the promise that did. */
  readonly task: Task<unknown>;
  /** What awaiting the task would have thrown. */
  readonly error: unknown;
}

/**
 * Each fault that is still unobserved on the next turn of the event loop, once. With no subscriber
 * they are printed with `console.error`. Neither ends the process.
 *
 * @example
 * ```ts
 * import { Task, unobservedFaults$ } from 'taskloom';
 *
 * unobservedFaults$.subscribe(({ task, error }) => console.log(task.name, error));
 * Task.run(() => Promise.reject(new Error('disk full')), { name: 'backup' });
 * ```
 */
export const unobservedFaults$ =
  faultReports$ as Observable<unknown> as Observable<UnobservedFault>;
