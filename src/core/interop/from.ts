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
import { checkWaitingOptions } from '../arguments/task-option-rules.js';
import { isSettled, TaskRecord } from '../lifecycle/task-record.js';
import { createPassive } from '../lifecycle/create.js';
import type { TaskOptions } from '../task-options.js';
import { follow, opaqueWait, rejectPassive } from './follow.js';

/** The key under which RxJS and its kin look for an observable. */
export const OBSERVABLE_KEY: symbol | '@@observable' =
  (Symbol as { observable?: symbol }).observable ?? '@@observable';

const source: Rule = {
  expected: 'a promise or an Observable (for a function use Task.run, for a value Task.fromResult)',
  hasType: (value) => ['then', 'subscribe', OBSERVABLE_KEY].some((key) => hasMethod(value, key)),
};

// Each function here that takes a blank task returns it, initialised.

export function taskFrom(
  task: TaskRecord,
  value: unknown,
  options: TaskOptions | undefined,
): TaskRecord {
  check('Task.from', 'source', value, source);
  if (options === undefined && TaskRecord.isRecord(value)) return value;
  const checked = checkWaitingOptions('Task.from', options);
  return hasMethod(value, 'then')
    ? following(task, value, checked)
    : lastValueOf(task, toObservable(value), checked);
}

export function following(
  task: TaskRecord,
  value: unknown,
  options: TaskOptions = NO_OPTIONS,
): TaskRecord {
  follow(createPassive(task, options), value);
  return task;
}

/** `value` has `subscribe`, or the method under `OBSERVABLE_KEY`. */
export function toObservable(value: unknown): Observable<unknown> {
  if (hasMethod(value, OBSERVABLE_KEY)) return from(value as InteropObservable<unknown>);
  return new Observable((subscriber) => (value as Subscribable<unknown>).subscribe(subscriber));
}

/** `piped` is the task behind `values`, if there is one. */
export function lastValueOf(
  task: TaskRecord,
  values: Observable<unknown>,
  options: TaskOptions,
  piped?: TaskRecord,
): TaskRecord {
  createPassive(task, options);
  if (isSettled(task)) return task;
  // Unlike a subscription, this can stop a source that emits inside `subscribe`.
  const stop = new Subject<void>();
  task.waitingFor = {
    detach: () => stop.next(),
    describe: () =>
      piped === undefined || isSettled(piped)
        ? { text: 'an Observable' }
        : { text: 'the task that it pipes', tasks: [piped] },
  };
  values.pipe(last(), takeUntil(stop)).subscribe({
    next: (result) => follow(task, result),
    error: (error: unknown) => rejectPassive(task, error),
  });
  return task;
}

export function taskFromCallback(
  task: TaskRecord,
  start: (done: (error?: unknown, result?: unknown) => void) => unknown,
  options: TaskOptions | undefined,
): TaskRecord {
  check('Task.fromCallback', 'start', start, rules.function);
  createPassive(task, checkWaitingOptions('Task.fromCallback', options));
  if (isSettled(task)) return task;
  task.waitingFor = opaqueWait('its callback');
  let called = false;
  const fail = (error: unknown): void => rejectPassive(task, error);
  try {
    const returned = start((error, result) => {
      if (error !== undefined && error !== null) fail(error);
      else if (!called) follow(task, result);
      called = true;
    });
    if (returned instanceof Promise) returned.then(undefined, fail);
  } catch (error) {
    fail(error);
  }
  return task;
}
