import { of, type Observable } from 'rxjs';
import { checkBody, checkTaskOptions, type TaskBody, type TaskOptions } from '../core/index.js';
import { flatten } from './flatten.js';
import { warnOfUnreadOptions } from './options.js';

/**
 * A cold Observable of a task's result. Each subscription starts a task, and unsubscribing cancels
 * it. A fault errors the stream with the original error, and any other cancel with
 * `TaskCanceledError`. A fault after the unsubscribe goes to `unobservedFaults$`.
 *
 * @example
 * ```ts
 * import { retry } from 'rxjs';
 * import { observeTask } from 'taskloom';
 *
 * observeTask(({ signal }) => fetch('/status', { signal }))
 *   .pipe(retry(2))
 *   .subscribe((response) => console.log(response.status));
 * ```
 */
export function observeTask<T>(body: TaskBody<T>, options?: TaskOptions): Observable<T> {
  checkBody('observeTask', body);
  const checked = checkTaskOptions('observeTask', options);
  warnOfUnreadOptions('observeTask', checked);
  return flatten(of(undefined), (_, context) => body(context), {
    policy: 'concat',
    concurrency: 1,
    order: 'arrival',
    optionsFor: () => checked,
  });
}
