import { describeError } from '../arguments/describe.js';
import { isInstance } from '../arguments/is-instance.js';
import { check, rules } from '../arguments/rules.js';

/** What awaiting a canceled task throws. Its `cause` is the reason for the cancel. */
export class TaskCanceledError extends Error {
  override readonly name = 'TaskCanceledError';

  constructor(message = 'The task was canceled.', options?: ErrorOptions) {
    super(message, options);
  }
}

/** The fault of a task, or a wait, that outlasted its `timeoutMs`. */
export class TaskTimeoutError extends Error {
  override readonly name = 'TaskTimeoutError';

  constructor(message = 'The task timed out.', options?: ErrorOptions) {
    super(message, options);
  }
}

/** The fault of a task that its scheduler would not take. */
export class TaskSchedulerError extends Error {
  override readonly name = 'TaskSchedulerError';
}

/** Thrown by a call that the present state does not allow, such as a second `start`. */
export class InvalidTaskStateError extends Error {
  override readonly name = 'InvalidTaskStateError';
}

/** An item that failed in a pipeline. */
export interface ItemFailure {
  /** The item, as the failing stage received it. */
  readonly item: unknown;
  /** What the stage's body threw. */
  readonly error: unknown;
}

/** Gathered faults. `errors` holds the originals, flat and each once; `cause` is the first. */
export class AggregateTaskError extends AggregateError {
  override readonly name = 'AggregateTaskError';
  /** The original errors, flat and each once. */
  declare errors: unknown[];
  /** For a pipeline, each failed item with its error. Otherwise empty. */
  declare readonly failures: readonly ItemFailure[];

  constructor(errors: Iterable<unknown>, options?: { failures?: readonly ItemFailure[] }) {
    check('new AggregateTaskError', 'errors', errors, rules.iterable);
    const flat = [...new Set([...errors].flatMap(originalsOf))];
    super(flat, summarize(flat), flat.length > 0 ? { cause: flat[0] } : undefined);
    const failures = options?.failures ?? [];
    Object.defineProperty(this, 'failures', {
      value: failures,
      enumerable: failures.length > 0,
      configurable: true,
    });
  }

  /** Calls `predicate` on each error, and throws a new aggregate of those it did not accept. */
  handle(predicate: (error: unknown) => boolean): void {
    check('AggregateTaskError.handle', 'predicate', predicate, rules.function);
    const unhandled = this.errors.filter((error) => !predicate(error));
    if (unhandled.length > 0) throw narrowAggregate(this, unhandled);
  }
}

/** An aggregate of some of another's errors, with the failed items that belong to them. */
export function narrowAggregate(
  aggregate: unknown,
  errors: readonly unknown[],
): AggregateTaskError {
  const kept = new Set(errors);
  const failures = (isInstance(aggregate, AggregateTaskError) ? aggregate.failures : []).filter(
    ({ error }) => originalsOf(error).some((original) => kept.has(original)),
  );
  return new AggregateTaskError(errors, { failures });
}

/** The errors that an aggregate stands for, or else the error itself. */
export function originalsOf(error: unknown): readonly unknown[] {
  return isInstance(error, AggregateTaskError) && error.errors.length > 0 ? error.errors : [error];
}

function summarize(errors: readonly unknown[]): string {
  if (errors.length === 0) return 'No errors.';
  const first = describeError(errors[0]);
  return errors.length === 1 ? `1 error: ${first}` : `${errors.length} errors. The first: ${first}`;
}
