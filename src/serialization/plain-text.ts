const DEEPEST = 50;
const UNDEFINED = -1;

/** What `add` returns in place of an index, for a value that needs devalue. */
const NOT_PLAIN = -9;

/**
 * Writes devalue's text for the common case, several times as quickly: plain objects, dense arrays,
 * strings, booleans, finite numbers, `null` and `undefined`. It gives `undefined` for anything else,
 * and where `isSpecial` picks out a plain object.
 */
export function plainTextOf(
  value: object,
  isSpecial?: (plain: object) => unknown,
): string | undefined {
  const table = new PlainTable(isSpecial);
  try {
    return table.add(value, 0) === NOT_PLAIN ? undefined : table.text();
  } catch {
    // A getter threw, which the general way will report.
    return undefined;
  }
}

class PlainTable {
  private readonly entries: string[] = [];
  private readonly indexes = new Map<unknown, number>();

  constructor(private readonly isSpecial: ((plain: object) => unknown) | undefined) {}

  text(): string {
    return `[${this.entries.join()}]`;
  }

  add(value: unknown, depth: number): number {
    if (value === undefined) return UNDEFINED;
    if (typeof value === 'number' && (!Number.isFinite(value) || Object.is(value, -0))) {
      return NOT_PLAIN;
    }
    const known = this.indexes.get(value);
    if (known !== undefined) return known;
    const index = this.entries.push('') - 1;
    this.indexes.set(value, index);
    const entry = this.entryOf(value, depth);
    if (entry === undefined) return NOT_PLAIN;
    this.entries[index] = entry;
    return index;
  }

  private entryOf(value: unknown, depth: number): string | undefined {
    if (typeof value === 'string') return quoted(value);
    if (typeof value === 'number' || typeof value === 'boolean' || value === null)
      return `${value}`;
    if (typeof value !== 'object' || depth === DEEPEST) return undefined;
    let text = '';
    if (isDenseArray(value)) {
      for (const item of value) {
        const at = this.add(item, depth + 1);
        if (at === NOT_PLAIN) return undefined;
        text += text === '' ? at : `,${at}`;
      }
      return `[${text}]`;
    }
    if (!isPlainObject(value) || this.isSpecial?.(value)) return undefined;
    for (const key of Object.keys(value)) {
      const at = this.add(value[key], depth + 1);
      if (at === NOT_PLAIN) return undefined;
      text += `${text === '' ? '' : ','}${quoted(key)}:${at}`;
    }
    return `{${text}}`;
  }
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
