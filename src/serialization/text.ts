import { DevalueError, parse, stringify, type StringifyOptions } from 'devalue';
import { describeError, describeValue, printable } from '../core/index.js';
import { isShared, unwrapBuffer, visibleBytes, wrapBuffer } from './bytes.js';
import { isError } from './error-kinds.js';
import { bareRecordOf, ErrorReviver, recordOf, type ErrorRecord } from './error-record.js';
import { Salvager } from './salvage.js';
import { SizeBudget, TooLargeError } from './size-budget.js';

/** Takes a value out of the text, and returns its number, from 1. Otherwise `undefined`. */
export type Attach = (value: unknown) => number | undefined;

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
  let salvager: Salvager | undefined;
  const types = {
    Buffer: unwrapBuffer,
    Error: (each: unknown) => isError(each) && recordOf(each, (salvager ??= new Salvager())),
  };
  try {
    const reducers = attach ? { ...types, Attached: attach } : types;
    if (maxSize === Infinity) return stringify(value, reducers, VISIBLE_BYTES_ONLY);
    return stringifyWithin(new SizeBudget(subject, maxSize), value, reducers);
  } catch (error) {
    throw error instanceof TooLargeError ? error : refusal(subject, error);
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
    return serialize(new Salvager().copyThrown(thrown));
  } catch {
    // Its parts lead from one to the next for longer than the stack allows.
    if (!isError(thrown)) return serialize(`[not copied: ${describeValue(thrown)}]`);
    return stringify(thrown, { Error: (each) => each === thrown && bareRecordOf(thrown) });
  }
}

/** Reads what `serialize` or `serializeError` wrote. Damaged text throws a `SyntaxError`. */
export function deserialize(text: string, attached?: readonly unknown[]): unknown {
  let errors: ErrorReviver | undefined;
  try {
    const value: unknown = parse(text, {
      Buffer: wrapBuffer,
      Error: (record: ErrorRecord) => (errors ??= new ErrorReviver()).begin(record),
      ...(attached && { Attached: (number: number) => attached[number - 1] }),
    });
    errors?.finish();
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
