const DEEPEST = 50;
const UNDEFINED = -1;

/** What `add` returns in place of an index, for a value that needs devalue. */
const NOT_PLAIN = -9;

/**
 * Writes devalue's text for the common case, several times as quickly: plain objects, dense arrays,
 * strings, booleans, finite numbers, `null` and `undefined`. For anything else it gives `undefined`.
 */
export function plainTextOf(value: object): string | undefined {
  const entries: string[] = [];
  try {
    return add(value, entries, new Map(), 0) === NOT_PLAIN ? undefined : `[${entries.join()}]`;
  } catch {
    // A getter threw, which the general way will report.
    return undefined;
  }
}

function add(
  value: unknown,
  entries: string[],
  indexes: Map<unknown, number>,
  depth: number,
): number {
  if (value === undefined) return UNDEFINED;
  if (typeof value === 'number' && (!Number.isFinite(value) || Object.is(value, -0))) {
    return NOT_PLAIN;
  }
  const known = indexes.get(value);
  if (known !== undefined) return known;
  const index = entries.push('') - 1;
  indexes.set(value, index);
  if (typeof value === 'string') entries[index] = quoted(value);
  else if (typeof value === 'number' || typeof value === 'boolean' || value === null) {
    entries[index] = `${value}`;
  } else if (typeof value !== 'object' || depth === DEEPEST) return NOT_PLAIN;
  else if (isDenseArray(value)) {
    let text = '';
    for (const item of value) {
      const at = add(item, entries, indexes, depth + 1);
      if (at === NOT_PLAIN) return NOT_PLAIN;
      text += text === '' ? at : `,${at}`;
    }
    entries[index] = `[${text}]`;
  } else if (isPlainObject(value)) {
    let text = '';
    for (const key of Object.keys(value)) {
      const at = add(value[key], entries, indexes, depth + 1);
      if (at === NOT_PLAIN) return NOT_PLAIN;
      text += `${text === '' ? '' : ','}${quoted(key)}:${at}`;
    }
    entries[index] = `{${text}}`;
  } else return NOT_PLAIN;
  return index;
}

function quoted(text: string): string {
  return /^[\w .:-]*$/.test(text) ? `"${text}"` : JSON.stringify(text);
}

export function isDenseArray(value: unknown): value is unknown[] {
  if (!Array.isArray(value)) return false;
  for (let i = 0; i < value.length; i++) if (!(i in value)) return false;
  return true;
}

/** True for an object that devalue writes as its keys and values, and that has no oddity. */
export function isPlainObject(value: object): value is Record<string, unknown> {
  return (
    Object.getPrototypeOf(value) === Object.prototype &&
    !Object.hasOwn(value, '__proto__') &&
    Object.getOwnPropertySymbols(value).length === 0
  );
}
