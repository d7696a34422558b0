import {
  from,
  last,
  Observable,
  Subject,
  takeUntil,
  type Subscribable,
  type InteropObservable,
} from 'rxjs';
import { NO_OPTIONS } from '../arguments/options.js';
import { check, hasMethod, rules, type Rule } from '../arguments/rules.js';
import { checkTaskOptions } from '../arguments/task-options.js';
import { isSettled, type Cell } from '../lifecycle/cell.js';
import { createPassive } from '../lifecycle/create.js';
import { faces, taskOf } from '../lifecycle/face.js';
import type { TaskOptions } from '../types.js';
import { follow, opaqueWait, rejectPassive } from './follow.js';

/** The key under which RxJS and its kin look for an observable. */
export const OBSERVABLE_KEY: symbol | '@@observable' =
  (Symbol as { observable?: symbol }).observable ?? '@@observable';

const source: Rule = {
  expected: 'a promise or an Observable (for a function use Task.run, for a value Task.fromResult)',
  hasType: (value) => ['then', 'subscribe', OBSERVABLE_KEY].some((key) => hasMethod(value, key)),
};

export function cellFrom(value: unknown, options: TaskOptions | undefined): Cell {
  check('Task.from', 'source', value, source);
  const same = options === undefined ? faces.cellOf(value) : undefined;
  if (same !== undefined) return same;
  const checked = checkTaskOptions('Task.from', options);
  return hasMethod(value, 'then')
    ? following(value, checked)
    : lastValueOf(toObservable(value), checked);
}

export function following(value: unknown, options: TaskOptions = NO_OPTIONS): Cell {
  const cell = createPassive(options);
  follow(cell, value);
  return cell;
}

/** `value` has `subscribe`, or the method under `OBSERVABLE_KEY`. */
export function toObservable(value: unknown): Observable<unknown> {
  if (hasMethod(value, OBSERVABLE_KEY)) return from(value as InteropObservable<unknown>);
  return new Observable((subscriber) => (value as Subscribable<unknown>).subscribe(subscriber));
}

/** `piped` is the task behind `values`, if there is one. */
export function lastValueOf(values: Observable<unknown>, options: TaskOptions, piped?: Cell): Cell {
  const cell = createPassive(options);
  if (isSettled(cell)) return cell;
  // Unlike a subscription, this can stop a source that emits inside `subscribe`.
  const stop = new Subject<void>();
  cell.wait = {
    detach: () => stop.next(),
    describe: () =>
      piped === undefined || isSettled(piped)
        ? { text: 'an Observable' }
        : { text: 'the task that it pipes', tasks: [taskOf(piped)] },
  };
  values.pipe(last(), takeUntil(stop)).subscribe({
    next: (result) => follow(cell, result),
    error: (error: unknown) => rejectPassive(cell, error),
  });
  return cell;
}

export function cellFromCallback(
  start: (done: (error?: unknown, result?: unknown) => void) => unknown,
  options: TaskOptions | undefined,
): Cell {
  check('Task.fromCallback', 'start', start, rules.function);
  const cell = createPassive(checkTaskOptions('Task.fromCallback', options));
  if (isSettled(cell)) return cell;
  cell.wait = opaqueWait('its callback');
  let called = false;
  const fail = (error: unknown): void => rejectPassive(cell, error);
  try {
    const returned = start((error, result) => {
      if (error !== undefined && error !== null) fail(error);
      else if (!called) follow(cell, result);
      called = true;
    });
    if (returned instanceof Promise) returned.then(undefined, fail);
  } catch (error) {
    fail(error);
  }
  return cell;
}
