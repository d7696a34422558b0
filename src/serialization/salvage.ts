import { stringify } from 'devalue';
import { describeValue } from '../core/index.js';
import { isError } from './error-kinds.js';

const DEEPEST = 100;

export function readField(owner: object, key: string): unknown {
  try {
    return (owner as Record<string, unknown>)[key];
  } catch {
    return '[not copied: a getter that throws]';
  }
}

/**
 * Copies what an error carries, with a note in place of each part that cannot cross. A fault has
 * to arrive even if it holds a socket.
 */
export class Salvager {
  private readonly copies = new Map<unknown, unknown>();

  copy(value: unknown, depth = 0): unknown {
    if (this.copies.has(value)) return this.copies.get(value);
    try {
      if (isError(value)) return value;
      if (depth < DEEPEST) return this.copyContainer(value, depth + 1) ?? checkedLeaf(value);
    } catch {
      // It cannot cross.
    }
    return `[not copied: ${describeValue(value)}]`;
  }

  private copyContainer(value: unknown, depth: number): object | undefined {
    if (value instanceof Map) {
      const map = this.remember(value, new Map<unknown, unknown>());
      for (const [key, item] of value) map.set(this.copy(key, depth), this.copy(item, depth));
      return map;
    }
    if (value instanceof Set) {
      const set = this.remember(value, new Set<unknown>());
      for (const item of value) set.add(this.copy(item, depth));
      return set;
    }
    if (!Array.isArray(value) && !isPlain(value)) return undefined;
    const copy = this.remember(value, Array.isArray(value) ? [] : {}) as Record<string, unknown>;
    for (const key of Object.keys(value)) {
      if (key !== '__proto__') copy[key] = this.copy(readField(value, key), depth);
    }
    return copy;
  }

  private remember<Copy>(original: unknown, copy: Copy): Copy {
    this.copies.set(original, copy);
    return copy;
  }
}

function isPlain(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function checkedLeaf(value: unknown): unknown {
  // Of bytes, only shared ones are refused, and that is known without encoding them.
  if (!(ArrayBuffer.isView(value) && value.buffer instanceof ArrayBuffer)) stringify(value);
  return value;
}
