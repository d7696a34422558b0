import { isShared, visibleBytes } from './bytes.js';
import { deserialize, serialize, serializeError } from './text.js';

/** An object's text, with its bytes beside it so that they need no encoding. */
export interface Parcel {
  readonly text: string;
  readonly attached: readonly unknown[];
  /** What the parcel alone holds, and may therefore be moved to another thread. */
  readonly movable: readonly object[];
  /** About how many bytes it holds, not counting shared or transferred memory. */
  readonly size: number;
}

/** A snapshot of a value that structured cloning carries unchanged. A primitive stands for itself. */
export type Packet = Parcel | string | number | bigint | boolean | null | undefined;

type ViewClass = new (buffer: ArrayBuffer) => ArrayBufferView;

const NOTHING: readonly never[] = [];

/**
 * Takes and refuses the same values as `serialize`, and besides shares a `SharedArrayBuffer` and
 * moves whatever `transfer` lists.
 */
export function pack(
  value: unknown,
  subject: string,
  transfer: readonly object[] = NOTHING,
): Packet {
  if (isPrimitive(value) && transfer.length === 0) return value;
  const attached: unknown[] = [];
  const copies = new Map<number, ArrayBufferView | ArrayBuffer>();
  const staysAsItIs = (each: object): boolean => isShared(each) || transfer.includes(each);
  const text = serialize(value, subject, (each) => {
    if (typeof each !== 'object' || each === null) return undefined;
    if (staysAsItIs(ArrayBuffer.isView(each) ? each.buffer : each)) return attached.push(each);
    if (!ArrayBuffer.isView(each) && !(each instanceof ArrayBuffer)) return undefined;
    copies.set(attached.length, copyOf(each));
    return attached.push(undefined);
  });
  const parcel = { text, ...takeOver(attached, transfer), size: text.length };
  for (const [index, copy] of copies) {
    parcel.attached[index] = copy;
    parcel.movable.push(ArrayBuffer.isView(copy) ? copy.buffer : copy);
    parcel.size += copy.byteLength;
  }
  return parcel;
}

/** As `pack`, for anything that was thrown. Never throws. */
export function packError(thrown: unknown): Parcel {
  const text = serializeError(thrown);
  return { text, attached: NOTHING, movable: NOTHING, size: text.length };
}

export function unpack(packet: Packet): unknown {
  return isPrimitive(packet) ? packet : deserialize(packet.text, packet.attached);
}

function isPrimitive(value: unknown): value is Exclude<Packet, Parcel> {
  const type = typeof value;
  return value === null || (type !== 'object' && type !== 'function' && type !== 'symbol');
}

function copyOf(bytes: ArrayBufferView | ArrayBuffer): ArrayBufferView | ArrayBuffer {
  if (!ArrayBuffer.isView(bytes)) return bytes.slice(0);
  // The tag names the built-in class, even for a subclass.
  const tag = (bytes as Uint8Array)[Symbol.toStringTag];
  return new (globalThis[tag] as ViewClass)(visibleBytes(bytes));
}

// Detaches what is transferred now, so that the caller cannot change it while the packet waits.
function takeOver(
  attached: unknown[],
  transfer: readonly object[],
): { attached: unknown[]; movable: object[] } {
  if (transfer.length === 0) return { attached, movable: [] };
  const movable = [...transfer];
  return structuredClone({ attached, movable }, { transfer: movable as Transferable[] });
}
