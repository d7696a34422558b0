import { DevalueError, parse, stringify, type StringifyOptions } from 'devalue';
import { describeError, describeValue, printable } from '../core/index.js';
import { isShared, unwrapBuffer, visibleBytes, wrapBuffer } from './bytes.js';
import { isError } from './error-kinds.js';
import { bareRecordOf, ErrorReviver, recordOf, type ErrorRecord } from './error-record.js';
import { Salvager } from './salvage.js';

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
 */
export function serialize(value: unknown, subject = 'value', attach?: Attach): string {
  let salvager: Salvager | undefined;
  const types = {
    Buffer: unwrapBuffer,
    Error: (each: unknown) => isError(each) && recordOf(each, (salvager ??= new Salvager())),
  };
  try {
    return stringify(value, attach ? { ...types, Attached: attach } : types, VISIBLE_BYTES_ONLY);
  } catch (error) {
    throw refusal(subject, error);
  }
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
