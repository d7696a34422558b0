import { blankError, kindOf } from './error-kinds.js';
import { readField, type ErrorSanitizer } from './error-sanitizer.js';

type Field = readonly [key: string, value: unknown];

/** An error as plain data. The fields come last, so the rest is there when a cycle leads back. */
export interface ErrorRecord {
  readonly kind: string;
  readonly name: string;
  readonly message: string;
  readonly stack: string | undefined;
  /** Own properties that are enumerable. */
  readonly fields: readonly Field[];
  /** The other own properties, such as `cause` and `errors`. */
  readonly hidden: readonly Field[];
}

export function recordOf(error: Error, sanitizer: ErrorSanitizer): ErrorRecord {
  const fields: Field[] = [];
  const hidden: Field[] = [];
  for (const key of Object.getOwnPropertyNames(error)) {
    const enumerable = Object.prototype.propertyIsEnumerable.call(error, key);
    const isText =
      key === 'stack' || (key === 'message' && typeof readField(error, key) === 'string');
    if (!enumerable && isText) continue;
    (enumerable ? fields : hidden).push([key, sanitizer.copyField(error, key)]);
  }
  return { ...bareRecordOf(error), fields, hidden };
}

export function bareRecordOf(error: Error): ErrorRecord {
  const text = (key: string): string | undefined => {
    const value = readField(error, key);
    return typeof value === 'string' ? value : undefined;
  };
  return {
    kind: kindOf(error),
    name: text('name') ?? 'Error',
    message: text('message') ?? '',
    stack: text('stack'),
    fields: [],
    hidden: [],
  };
}

/** Turns records into errors in two steps, because a record in a cycle is met before it is whole. */
export class ErrorReviver {
  private readonly errors = new Map<ErrorRecord, Error>();

  begin(record: ErrorRecord): Error {
    const error = this.errors.get(record) ?? blankError(record.kind, record.name, record.message);
    this.errors.set(record, error);
    return error;
  }

  finish(): void {
    for (const [{ name, message, stack, fields, hidden }, error] of this.errors) {
      if (error.name !== name) define(error, 'name', name, false);
      if (error.message !== message) define(error, 'message', message, false);
      define(error, 'stack', stack, false);
      for (const [key, value] of fields) define(error, key, value, true);
      for (const [key, value] of hidden) define(error, key, value, false);
    }
  }
}

// Assigning would run the setter of a key such as `__proto__`.
function define(error: Error, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
}
