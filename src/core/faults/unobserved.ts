import { Observable, type Subscriber } from 'rxjs';
import { labelOf, type TaskRecord } from '../lifecycle/task-record.js';

export interface FaultReport {
  readonly task: TaskRecord;
  readonly error: unknown;
}

const subscribers = new Set<Subscriber<FaultReport>>();

export const faultReports$ = new Observable<FaultReport>((subscriber) => {
  subscribers.add(subscriber);
  return () => subscribers.delete(subscriber);
});

/** Sends a fault to the subscribers, or prints it if there are none. */
export function reportUnobserved(task: TaskRecord, error: unknown): void {
  if (subscribers.size > 0) {
    const report = { task, error };
    for (const subscriber of [...subscribers]) subscriber.next(report);
    return;
  }
  const heading = `taskloom: ${labelOf(task)} had a fault that nothing observed:`;
  try {
    console.error('%s', heading, error);
  } catch {
    console.error('%s', heading, '(it cannot be printed)');
  }
}
