const LONGEST_QUOTE = 200;

// Control and direction characters could move a terminal's cursor or disguise the text around them.
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** A user's text on one line, safe to print. */
export function printable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** A user's text in quotes, shortened and safe to print. */
export function quote(text: string): string {
  const shown = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text;
  return printable(JSON.stringify(shown));
}

/** How messages name a task. */
export function describeTask({ id, name }: { id: number; name: string | undefined }): string {
  return name === undefined ? `Task #${id}` : `Task ${quote(name)} (#${id})`;
}

/** A few words for any value, for error messages. Never throws. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return printable(String(value));
  try {
    const kind = printable(value.constructor.name);
    if (kind !== 'Object' && kind !== '') return `${/^[AEIOU]/.test(kind) ? 'an' : 'a'} ${kind}`;
  } catch {
    // It has no prototype, or a getter that throws.
  }
  return 'an object';
}

/** One line for anything that can be thrown. Never throws. */
export function describeError(error: unknown): string {
  try {
    const { name, message } = error as Partial<Error>;
    if (typeof message === 'string') return printable(`${name ?? 'Error'}: ${message}`);
  } catch {
    // It is `undefined` or `null`, or has a getter that throws.
  }
  return describeValue(error);
}
