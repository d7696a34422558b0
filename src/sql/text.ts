// PostgreSQL refuses U+0000, libsql cuts text there, and every driver replaces a lone surrogate. So
// these are stored as escapes that begin with U+0001. All other text is stored as it is.
/* eslint-disable no-control-regex */
const NEEDS_ESCAPE = /[\0\x01\p{Surrogate}]/gu;
const ESCAPE = /\x01([01]|d[0-9a-f]{3})/g;
const NEEDS_ESCAPE_IN_JSON = /\\u(000[01]|d[89a-f])/;

export function encodeText(text: string): string {
  return text.replace(NEEDS_ESCAPE, (unit) => `\x01${unit.charCodeAt(0).toString(16)}`);
}

export function decodeText(stored: string): string {
  return stored.replace(ESCAPE, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

/** JSON in which every string has been encoded. */
export function toJson(value: unknown): string {
  const json = JSON.stringify(value);
  return NEEDS_ESCAPE_IN_JSON.test(json) ? JSON.stringify(value, onStrings(encodeText)) : json;
}

export function fromJson(json: string): unknown {
  return json.includes('\\u0001') ? JSON.parse(json, onStrings(decodeText)) : JSON.parse(json);
}

function onStrings(change: (text: string) => string): (key: string, value: unknown) => unknown {
  return (_, value) => (typeof value === 'string' ? change(value) : value);
}
