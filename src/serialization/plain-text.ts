const DEEPEST = 50;
const UNDEFINED = -1;

/** What `add` returns in place of an index, for a value that needs devalue. */
const NOT_PLAIN = -9;

export interface PlainTextOptions {
  /** Picks out the plain objects that need devalue after all. */
  readonly isSpecial: ((plain: object) => unknown) | undefined;
  /** How many entries of the table come before these. */
  readonly firstIndex: number;
  /** The text is to go inside a JSON string, so it is escaped for that. */
  readonly isEscaped: boolean;
}

/**
 * Writes devalue's text for the common case, several times as quickly: plain objects, dense arrays,
 * strings, booleans, finite numbers, `null` and `undefined`. It gives `undefined` for anything else.
 * That text is a table in brackets, and this leaves the brackets out.
 */
export function plainEntriesOf(value: object, options: PlainTextOptions): string | undefined {
  const table = new PlainTable(options);
  try {
    return table.add(value, 0) === NOT_PLAIN ? undefined : table.text;
  } catch {
    // A getter threw, which the general way will report.
    return undefined;
  }
}

class PlainTable {
  /** The entries that the latest `add` made: that of its value, and then those of what it holds. */
  text = '';
  private readonly indexes = new Map<unknown, number>();

  constructor(private readonly options: PlainTextOptions) {}

  add(value: unknown, depth: number): number {
    this.text = '';
    if (value === undefined) return UNDEFINED;
    if (typeof value === 'number' && (!Number.isFinite(value) || Object.is(value, -0))) {
      return NOT_PLAIN;
    }
    const known = this.indexes.get(value);
    if (known !== undefined) return known;
    const index = this.options.firstIndex + this.indexes.size;
    this.indexes.set(value, index);
    const text = this.entriesOf(value, depth);
    if (text === undefined) return NOT_PLAIN;
    this.text = depth === 0 ? text : `,${text}`;
    return index;
  }

  private entriesOf(value: unknown, depth: number): string | undefined {
    if (typeof value === 'string') return this.quote(value);
    if (typeof value === 'number' || typeof value === 'boolean' || value === null)
      return `${value}`;
    if (typeof value !== 'object' || depth === DEEPEST) return undefined;
    let own = '';
    let held = '';
    if (isDenseArray(value)) {
      for (const item of value) {
        const at = this.add(item, depth + 1);
        if (at === NOT_PLAIN) return undefined;
        own += own === '' ? at : `,${at}`;
        held += this.text;
      }
      return `[${own}]${held}`;
    }
    if (!isPlainObject(value) || this.options.isSpecial?.(value)) return undefined;
    for (const key of Object.keys(value)) {
      const at = this.add(value[key], depth + 1);
      if (at === NOT_PLAIN) return undefined;
      own += `${own === '' ? '' : ','}${this.quote(key)}:${at}`;
      held += this.text;
    }
    return `{${own}}${held}`;
  }

  private quote(text: string): string {
    const { isEscaped } = this.options;
    if (/^[\w .:-]*$/.test(text)) return isEscaped ? `\\"${text}\\"` : `"${text}"`;
    const json = JSON.stringify(text);
    return isEscaped ? JSON.stringify(json).slice(1, -1) : json;
  }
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
