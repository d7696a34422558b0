import { Subject, type Observable } from 'rxjs';
import { labelOf, type TaskRecord } from '../lifecycle/task-record.js';

export interface FaultReport {
  readonly task: TaskRecord;
  readonly error: unknown;
}

const reports = new Subject<FaultReport>();

export const faultReports$: Observable<FaultReport> = reports.asObservable();

/** Sends a fault to the subscribers, or prints it if there are none. */
export function reportUnobserved(task: TaskRecord, error: unknown): void {
  if (reports.observed) {
    reports.next({ task, error });
    return;
  }
  const heading = `taskloom: ${labelOf(task)} had a fault that nothing observed:`;
  try {
    console.error('%s', heading, error);
  } catch {
    console.error('%s', heading, '(it cannot be printed)');
  }
}
