import { isObject } from '../core/index.js';

/** The buffers that one call of a handler has passed to `context.transfer`. */
export class TransferMarks {
  private marked: WeakSet<ArrayBuffer> | undefined = undefined;

  mark<T>(value: T): T {
    this.marked ??= new WeakSet();
    for (const buffer of buffersIn(value)) this.marked.add(buffer);
    return value;
  }

  /** The transfer list for an output or a progress value. */
  markedIn(value: unknown): ArrayBuffer[] | undefined {
    const { marked } = this;
    return marked && buffersIn(value).filter((buffer) => marked.has(buffer));
  }
}

function buffersIn(root: unknown): ArrayBuffer[] {
  const reached = new Set<unknown>([root]);
  // Iterating a set also visits what is added meanwhile.
  for (const value of reached) {
    for (const part of partsOf(value)) if (isObject(part)) reached.add(part);
  }
  return [...reached].filter((value) => value instanceof ArrayBuffer);
}

function partsOf(value: unknown): Iterable<unknown> {
  if (ArrayBuffer.isView(value)) {
    // The rest of a larger buffer may be in use: small Node Buffers all share one.
    return value.byteLength === value.buffer.byteLength ? [value.buffer] : [];
  }
  if (value instanceof Map) return [...value].flat();
  if (value instanceof Set) return value;
  return isObject(value) ? Object.values(value) : [];
}
