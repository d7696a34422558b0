import { pollCancel } from '../cancellation/cancel.js';
import { classifyError } from '../cancellation/classify.js';
import type { CancelRequest } from '../cancellation/request.js';
import { Fault } from '../faults/fault.js';
import { Transition, type Ending } from '../lifecycle/table.js';
import type { TaskRecord } from '../lifecycle/task-record.js';

/** The promise behind a thenable, or `undefined` for a plain value. `then` is read only once. */
export function asPromise(value: unknown): Promise<unknown> | undefined {
  if ((typeof value !== 'object' || value === null) && typeof value !== 'function') {
    return undefined;
  }
  if (value instanceof Promise) return value;
  const { then } = value as Partial<PromiseLike<unknown>>;
  if (typeof then !== 'function') return undefined;
  return new Promise((resolve, reject) => void then.call(value, resolve, reject));
}

export function endingOf(outcome: CancelRequest | Fault): Ending {
  return outcome instanceof Fault ? Transition.Fault : Transition.Cancel;
}

/** Ends a task with an error that escaped: as a cancel where it stands for one, else as a fault. */
export function endWithError(
  task: TaskRecord,
  error: unknown,
  end: (task: TaskRecord, ending: Ending, value: unknown) => void,
): void {
  const outcome = classifyError(error, pollCancel(task));
  end(task, endingOf(outcome), outcome);
}
