import { isError } from '../serialization/index.js';

const DEEPEST = 100;
/** A small record can refer to the same part many times, and JSON has to repeat it each time. */
const MOST_OBJECTS = 1_000_000;

/** A stored value as plain JSON. A note stands in for a cycle, and for what is past the limits. */
export function toJson(root: unknown): unknown {
  const ancestors = new Set<object>();
  let objects = 0;

  function convert(value: unknown): unknown {
    if (value === undefined) return null;
    if (typeof value === 'bigint') return String(value);
    if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
    if (typeof value !== 'object' || value === null) return value;
    if (ancestors.has(value)) return '[circular]';
    if (ancestors.size === DEEPEST || ++objects > MOST_OBJECTS) return '[not shown]';
    ancestors.add(value);
    const converted = convertObject(value);
    ancestors.delete(value);
    return converted;
  }

  function convertObject(value: object): unknown {
    if (value instanceof Date) return value.toJSON();
    if (value instanceof ArrayBuffer) return Buffer.from(value).toString('base64');
    if (ArrayBuffer.isView(value)) {
      return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
    }
    if (Array.isArray(value) || value instanceof Set || value instanceof Map) {
      return [...value].map(convert);
    }
    if (isError(value)) {
      const { name, message, cause, stack } = value;
      const { errors } = value as AggregateError;
      const known = Object.entries({ name, message, ...(value as object), cause, errors, stack });
      return fieldsOf(known.filter(([, field]) => field !== undefined));
    }
    const isPlain = Object.prototype.toString.call(value) === '[object Object]';
    return isPlain ? fieldsOf(Object.entries(value)) : String(value);
  }

  function fieldsOf(entries: [string, unknown][]): object {
    return Object.fromEntries(entries.map(([key, field]) => [key, convert(field)]));
  }

  return convert(root);
}
