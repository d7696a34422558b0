const NodeBuffer = (): typeof Buffer | undefined =>
  (globalThis as { Buffer?: typeof Buffer }).Buffer;

export function isShared(value: unknown): boolean {
  return typeof SharedArrayBuffer === 'function' && value instanceof SharedArrayBuffer;
}

/** A `Buffer`'s bytes as a plain view, with no copy. */
export function unwrapBuffer(value: unknown): Uint8Array | undefined {
  if (!(value instanceof Uint8Array) || !NodeBuffer()?.isBuffer(value)) return undefined;
  return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
}

/** Where there is no `Buffer`, the bytes stay a `Uint8Array`. */
export function wrapBuffer(bytes: Uint8Array): Uint8Array {
  return NodeBuffer()?.from(bytes.buffer, bytes.byteOffset, bytes.byteLength) ?? bytes;
}

/** Only the bytes that a view shows. The rest of its buffer may be large, or someone's secret. */
export function visibleBytes({ buffer, byteOffset, byteLength }: ArrayBufferView): ArrayBuffer {
  return new Uint8Array(buffer, byteOffset, byteLength).slice().buffer;
}
