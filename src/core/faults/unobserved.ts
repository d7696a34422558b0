import { Subject, type Observable } from 'rxjs';
import type { Cell } from '../lifecycle/cell.js';
import { labelOf, taskOf } from '../lifecycle/face.js';
import type { Task } from '../task.js';

/** A fault that reached no awaiter and no parent. */
export interface UnobservedFault {
  readonly task: Task<unknown>;
  readonly error: unknown;
}

const reports = new Subject<UnobservedFault>();

/**
 * Each fault that is still unobserved on the next turn of the event loop, once. With no subscriber
 * they are printed with `console.error`. Neither ends the process.
 */
export const unobservedFaults$: Observable<UnobservedFault> = reports.asObservable();

export function reportUnobserved(cell: Cell, error: unknown): void {
  if (reports.observed) {
    reports.next({ task: taskOf(cell), error });
    return;
  }
  const heading = `taskloom: ${labelOf(cell)} had a fault that nothing observed:`;
  try {
    console.error('%s', heading, error);
  } catch {
    console.error('%s', heading, '(it cannot be printed)');
  }
}
