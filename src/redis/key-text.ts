/** Any text as one part of a key. Different texts give different parts, and none holds a colon. */
export function toKeyPart(text: string): string {
  return text === '' ? '%' : text.replace(/[^\w.-]/g, escapeUnit);
}

export function fromKeyPart(part: string): string {
  return part.replace(
    /%(?:u([0-9A-F]{4})|([0-9A-F]{2})|$)/g,
    (_, wide?: string, narrow?: string) => {
      const hex = wide ?? narrow;
      return hex === undefined ? '' : String.fromCharCode(parseInt(hex, 16));
    },
  );
}

// By UTF-16 unit, because lone surrogates would all become the same bytes in UTF-8.
export function escapeUnit(unit: string): string {
  const hex = unit.charCodeAt(0).toString(16).toUpperCase();
  return hex.length > 2 ? `%u${hex.padStart(4, '0')}` : `%${hex.padStart(2, '0')}`;
}
