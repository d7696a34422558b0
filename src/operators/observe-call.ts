import { Observable } from 'rxjs';
import {
  cancelWithReason,
  createCall,
  resultStream,
  startCell,
  type TaskFunction,
  type TaskOptions,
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
    subscriber.add(() => cancelWithReason(cell, undefined));
    resultStream<R>(cell).subscribe(subscriber);
    startCell(cell, false);
  });
}
