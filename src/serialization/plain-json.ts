const DEEPEST = 50;

/**
 * True if JSON carries the value exactly: a tree of plain objects and dense arrays, in which nothing
 * occurs twice. JSON is several times as quick as the general way.
 */
export function isPlainJson(value: unknown): boolean {
  try {
    return fits(value, new Set(), 0);
  } catch {
    // A getter threw, which the general way will report.
    return false;
  }
}

function fits(value: unknown, seen: Set<object>, depth: number): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value !== 'object') return typeof value === 'string' || typeof value === 'boolean';
  if (value === null) return true;
  if (depth === DEEPEST || seen.size === seen.add(value).size || 'toJSON' in value) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (Array.isArray(value) && prototype === Array.prototype) {
    for (const item of value) if (!fits(item, seen, depth + 1)) return false;
    return true;
  }
  if (prototype !== Object.prototype || Object.getOwnPropertySymbols(value).length > 0)
    return false;
  for (const key in value) {
    const item: unknown = value[key as keyof object];
    if (key === '__proto__' || !fits(item, seen, depth + 1)) return false;
  }
  return true;
}
