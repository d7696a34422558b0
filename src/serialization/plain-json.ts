import type { SizeBudget } from './size-budget.js';

const DEEPEST = 50;

/**
 * True if JSON carries the value exactly: a tree of plain objects and dense arrays, in which nothing
 * occurs twice. JSON is several times as quick as the general way. False too if `budget` runs out.
 */
export function isPlainJson(value: unknown, budget?: SizeBudget): boolean {
  try {
    return fits(value, new Set(), 0, budget);
  } catch {
    // A getter threw or the value is too large, which the general way will report.
    return false;
  }
}

function fits(value: unknown, seen: Set<object>, depth: number, budget?: SizeBudget): boolean {
  budget?.spend(typeof value === 'string' ? value.length + 2 : 2);
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value !== 'object') return typeof value === 'string' || typeof value === 'boolean';
  if (value === null) return true;
  if (depth === DEEPEST || seen.size === seen.add(value).size || 'toJSON' in value) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (Array.isArray(value) && prototype === Array.prototype) {
    for (const item of value) if (!fits(item, seen, depth + 1, budget)) return false;
    return true;
  }
  if (prototype !== Object.prototype || Object.getOwnPropertySymbols(value).length > 0)
    return false;
  for (const key in value) {
    budget?.spendOnKey(key);
    const item: unknown = value[key as keyof object];
    if (key === '__proto__' || !fits(item, seen, depth + 1, budget)) return false;
  }
  return true;
}
