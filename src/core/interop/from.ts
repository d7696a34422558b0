import { EmptyError, Observable, type Subscribable } from 'rxjs';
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
  if (value instanceof Observable) return value;
  // RxJS's own `from` would add a tenth to the size of a bundle.
  return new Observable((subscriber) => {
    const interop = value as Record<typeof OBSERVABLE_KEY, () => unknown>;
    const values = hasMethod(value, OBSERVABLE_KEY) ? interop[OBSERVABLE_KEY]?.() : value;
    return (values as Subscribable<unknown>).subscribe(subscriber);
  });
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
  let last: { readonly value: unknown } | undefined;
  // Inside an Observable the subscriber is at hand at once, so a source that emits inside
  // `subscribe` can be stopped too.
  new Observable((subscriber) => {
    task.waitingFor = {
      detach: () => subscriber.unsubscribe(),
      describe: () =>
        piped === undefined || isSettled(piped)
          ? { text: 'an Observable' }
          : { text: 'the task that it pipes', tasks: [piped] },
    };
    return values.subscribe(subscriber);
  }).subscribe({
    next: (value) => (last = { value }),
    error: (error: unknown) => rejectPassive(task, error),
    complete: () => (last ? follow(task, last.value) : rejectPassive(task, new EmptyError())),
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
