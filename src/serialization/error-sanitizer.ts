import { stringify } from 'devalue';
import { describeValue } from '../core/index.js';
import { isError } from './error-kinds.js';

// Far less than any stack holds, so that whatever one thread writes, another can read.
const DEEPEST = 200;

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
export class ErrorSanitizer {
  private readonly copies = new Map<unknown, unknown>();
  private readonly errorDepths = new Map<Error, number>();

  /** `keeps` names the values that cross by other means, and so stay as they are. */
  constructor(private readonly keeps?: (value: unknown) => boolean) {}

  copy(value: unknown, depth = 0): unknown {
    if (this.copies.has(value)) return this.copies.get(value);
    try {
      if (this.keeps?.(value) === true) return value;
      if (depth < DEEPEST) return this.copyContainer(value, depth + 1) ?? checkedLeaf(value);
    } catch {
      // It cannot cross.
    }
    return `[not copied: ${describeValue(value)}]`;
  }

  copyField(error: Error, key: string): unknown {
    return this.copy(readField(error, key), this.errorDepths.get(error));
  }

  /** Some libraries throw instances of classes that are not errors. Their fields tell the fault. */
  copyThrown(thrown: unknown): unknown {
    const copy = this.copy(thrown);
    if (typeof copy !== 'string' || typeof thrown !== 'object') return copy;
    return Object.keys(thrown as object).length > 0 ? this.copyFields(thrown as object, 1) : copy;
  }

  private copyContainer(value: unknown, depth: number): object | undefined {
    if (isError(value)) {
      // Its fields are copied when its record is made.
      this.errorDepths.set(value, depth);
      return this.remember(value, value);
    }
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
    return Array.isArray(value) || isPlain(value) ? this.copyFields(value, depth) : undefined;
  }

  private copyFields(value: object, depth: number): object {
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
