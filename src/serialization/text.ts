import { DevalueError, parse, stringify, type StringifyOptions } from 'devalue';
import { describeError, describeValue, printable } from '../core/index.js';
import { isShared, unwrapBuffer, visibleBytes, wrapBuffer } from './bytes.js';
import { readDeep, writeDeep } from './deep-values.js';
import { isError } from './error-kinds.js';
import { bareRecordOf, ErrorReviver, recordOf, type ErrorRecord } from './error-record.js';
import { ErrorSanitizer } from './error-sanitizer.js';
import { plainEntriesOf } from './plain-text.js';
import { SizeBudget, TooLargeError } from './size-budget.js';

/**
 * Takes a value out of the text. It returns the value's number, from 1, or an object that describes
 * it. For a value that stays in the text, it returns `undefined`.
 */
export type Attach = (value: unknown) => number | object | undefined;

/** Gives the value for what `Attach` returned. */
export type Detach = (reference: never) => unknown;

const VISIBLE_BYTES_ONLY: StringifyOptions = {
  operations: {
    viewInfo(view: ArrayBufferView) {
      const buffer = isShared(view.buffer) ? view.buffer : visibleBytes(view);
      const { byteLength } = view;
      return { buffer, byteOffset: 0, byteLength, bufferByteLength: byteLength };
    },
  },
};

/**
 * A value as text. It keeps `undefined`, `NaN`, `-0`, `BigInt`, `Date`, `RegExp`, `URL`, `Map`,
 * `Set`, bytes, errors, shared references and cycles. Anything else throws a `TypeError` that gives
 * its path from `subject`, as in `context.user.save`.
 *
 * A value far past `maxSize` throws `TooLargeError` early. The caller checks the exact size.
 */
export function serialize(
  value: unknown,
  subject = 'value',
  attach?: Attach,
  maxSize = Infinity,
): string {
  if (isSmallPrimitive(value, maxSize)) return stringify(value);
  const isQuick = maxSize === Infinity && typeof value === 'object' && value !== null;
  const plain = isQuick
    ? plainEntriesOf(value, { isSpecial: attach, firstIndex: 0, isEscaped: false })
    : undefined;
  if (plain !== undefined) return `[${plain}]`;
  const write = (whole: unknown): string => {
    let sanitizer: ErrorSanitizer | undefined;
    const reducers = {
      Buffer: unwrapBuffer,
      Error: (each: unknown) =>
        isError(each) && recordOf(each, (sanitizer ??= new ErrorSanitizer())),
      ...(attach && { Attached: attach }),
    };
    if (maxSize === Infinity) return stringify(whole, reducers, VISIBLE_BYTES_ONLY);
    return stringifyWithin(new SizeBudget(subject, maxSize), whole, reducers);
  };
  try {
    return unlessTooDeep(
      () => write(value),
      () => writeDeep(value, write),
    );
  } catch (error) {
    throw error instanceof TooLargeError ? error : refusal(subject, error);
  }
}

function isSmallPrimitive(value: unknown, maxSize: number): boolean {
  if (typeof value === 'string') return value.length < maxSize;
  return value === undefined || value === null || /^(number|boolean)$/.test(typeof value);
}

function unlessTooDeep<T>(recursive: () => T, iterative: () => T): T {
  try {
    return recursive();
  } catch (error) {
    // Firefox has an error of its own for a full stack.
    const isOverflow = isError(error) && /^(RangeError|InternalError)$/.test(error.name);
    if (!isOverflow || error instanceof TooLargeError) throw error;
    return iterative();
  }
}

function stringifyWithin(budget: SizeBudget, value: unknown, reducers: object): string {
  const get = (owner: Record<string, unknown>, key: string | number): unknown => {
    budget.spendOnKey(key);
    return owner[key];
  };
  // A reducer sees each distinct value once. This one takes none, so its name is never written.
  const counted = { ...reducers, Size: (each: unknown) => budget.spendOn(each) };
  return stringify(value, counted, { operations: { ...VISIBLE_BYTES_ONLY.operations, get } });
}

/** As `serialize`, for anything that was thrown. It never throws: what cannot cross gets a note. */
export function serializeError(thrown: unknown): string {
  try {
    return serialize(new ErrorSanitizer().copyThrown(thrown));
  } catch {
    // Its parts lead from one to the next for longer than the stack allows.
    if (!isError(thrown)) return serialize(`[not copied: ${describeValue(thrown)}]`);
    return stringify(thrown, { Error: (each) => each === thrown && bareRecordOf(thrown) });
  }
}

/** Reads what `serialize` or `serializeError` wrote. Damaged text throws a `SyntaxError`. */
export function deserialize(text: string, attached?: readonly unknown[] | Detach): unknown {
  const detach = typeof attached === 'object' ? (at: number) => attached[at - 1] : attached;
  let errors: ErrorReviver | undefined;
  const read = (whole: string): unknown => {
    errors = undefined;
    return parse(whole, {
      Buffer: wrapBuffer,
      Error: (record: ErrorRecord) => (errors ??= new ErrorReviver()).begin(record),
      ...(detach && { Attached: detach as (reference: unknown) => unknown }),
    });
  };
  try {
    const value = unlessTooDeep(
      () => read(text),
      () => readDeep(text, read),
    );
    (errors as ErrorReviver | undefined)?.finish();
    return value;
  } catch (cause) {
    throw new SyntaxError(`The text is not a serialized value (${describeError(cause)}).`, {
      cause,
    });
  }
}

function refusal(subject: string, error: unknown): TypeError {
  if (!(error instanceof DevalueError)) {
    return new TypeError(`${subject} cannot be copied (${describeError(error)}).`, {
      cause: error,
    });
  }
  const what = describeValue(error.value) + oddKeyIn(error.message);
  return new TypeError(
    `${subject}${printable(error.path)} cannot be copied: it is ${what}. Use plain objects, arrays, primitives, Date, Map, Set, bytes or errors.`,
  );
}

function oddKeyIn(complaint: string): string {
  if (complaint.includes('__proto__')) return ' with a key named __proto__';
  return complaint.includes('symbolic keys') ? ' with a symbol for a key' : '';
}
