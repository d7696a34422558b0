import { Observable } from 'rxjs';
import {
  cancelWithReason,
  createCall,
  errorOf,
  removeWaiter,
  resultOf,
  startCell,
  Status,
  whenSettled,
  type TaskFunction,
  type TaskOptions,
  type Waiter,
} from '../core/index.js';

/** Runs `body(value, context)` as a task for each subscriber. `options` have been checked. */
export function observeCall<T, R>(
  body: TaskFunction<T, R>,
  value: T,
  options: TaskOptions,
): Observable<R> {
  return new Observable((subscriber) => {
    if (subscriber.closed) return;
    const cell = createCall(body, value, options);
    const waiter: Waiter = {
      settled() {
        // Reading the error would observe a fault that nobody is left to receive.
        if (subscriber.closed) return;
        if (cell.status !== Status.RanToCompletion) return subscriber.error(errorOf(cell));
        subscriber.next(resultOf(cell) as R);
        subscriber.complete();
      },
    };
    subscriber.add(() => {
      removeWaiter(cell, waiter);
      cancelWithReason(cell, undefined);
    });
    whenSettled(cell, waiter);
    startCell(cell, false);
  });
}
