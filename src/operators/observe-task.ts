import type { Observable } from 'rxjs';
import { checkBody, checkTaskOptions, type TaskBody, type TaskOptions } from '../core/index.js';
import { observeCall } from './observe-call.js';

/**
 * A cold Observable of a task's result. Each subscription starts a task, and unsubscribing cancels
 * it. A fault errors the stream with the original error, and any other cancel with
 * `TaskCanceledError`. A fault after the unsubscribe goes to `unobservedFaults$`.
 */
export function observeTask<T>(body: TaskBody<T>, options?: TaskOptions): Observable<T> {
  checkBody('observeTask', body);
  const checked = checkTaskOptions('observeTask', options);
  return observeCall((_, context) => body(context), undefined, checked);
}
