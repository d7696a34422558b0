import { isShared, visibleBytes } from './bytes.js';
import { isPlainJson } from './plain-json.js';
import { SizeBudget } from './size-budget.js';
import { deserialize, serialize, serializeError } from './text.js';

/** An object's text, with its bytes beside it so that they need no encoding. */
interface Parcel {
  readonly text: string;
  readonly attached: readonly unknown[];
  /** What the parcel alone holds, and may therefore be moved to another thread. */
  readonly movable: readonly object[];
  /** About how many bytes it holds, not counting shared or transferred memory. */
  readonly size: number;
}

type Primitive = string | number | bigint | boolean | null | undefined;

/** A snapshot of a value that structured cloning carries unchanged. A primitive stands for itself. */
export type Packet = Primitive | { readonly json: string } | Parcel;

type ViewClass = new (buffer: ArrayBuffer) => ArrayBufferView;

const NOTHING: readonly never[] = [];

/**
 * Takes and refuses the same values as `serialize`, and besides shares a `SharedArrayBuffer` and
 * moves whatever `transfer` lists. A value far past `maxSize` throws `TooLargeError` early.
 */
export function pack(
  value: unknown,
  subject: string,
  transfer: readonly object[] = NOTHING,
  maxSize = Infinity,
): Packet {
  if (transfer.length === 0) {
    if (isPrimitive(value)) return value;
    if (isPlainJson(value, new SizeBudget(subject, maxSize)))
      return { json: JSON.stringify(value) };
  }
  // Where nothing can be moved, as in jsdom, it is copied.
  const canMove = typeof structuredClone === 'function';
  return parcelOf(value, subject, canMove ? transfer : NOTHING, maxSize);
}

function parcelOf(
  value: unknown,
  subject: string,
  transfer: readonly object[],
  maxSize: number,
): Parcel {
  const bytesBudget = new SizeBudget(subject, maxSize);
  const attached: unknown[] = [];
  const copies = new Map<number, ArrayBufferView | ArrayBuffer>();
  const staysAsItIs = (each: object): boolean => isShared(each) || transfer.includes(each);
  const attach = (each: unknown): number | undefined => {
    if (typeof each !== 'object' || each === null) return undefined;
    if (staysAsItIs(ArrayBuffer.isView(each) ? each.buffer : each)) return attached.push(each);
    if (!ArrayBuffer.isView(each) && !(each instanceof ArrayBuffer)) return undefined;
    bytesBudget.spend(each.byteLength);
    copies.set(attached.length, copyOf(each));
    return attached.push(undefined);
  };
  const text = serialize(value, subject, attach, maxSize);
  const parcel = { text, ...takeOver(attached, transfer), size: text.length };
  for (const [index, copy] of copies) {
    parcel.attached[index] = copy;
    parcel.movable.push(ArrayBuffer.isView(copy) ? copy.buffer : copy);
    parcel.size += copy.byteLength;
  }
  return parcel;
}

/** As `pack`, for anything that was thrown. Never throws. */
export function packError(thrown: unknown): Packet {
  const text = serializeError(thrown);
  return { text, attached: NOTHING, movable: NOTHING, size: text.length };
}

export function unpack(packet: Packet): unknown {
  if (isPrimitive(packet)) return packet;
  return 'json' in packet ? JSON.parse(packet.json) : deserialize(packet.text, packet.attached);
}

/** About how many bytes a packet holds. A character counts as one. */
export function sizeOf(packet: Packet): number {
  if (isPrimitive(packet)) return typeof packet === 'string' ? packet.length : 0;
  return 'json' in packet ? packet.json.length : packet.size;
}

/** The transfer list for a message that holds `packet`. */
export function movableIn(packet: Packet): ArrayBuffer[] | undefined {
  return isPrimitive(packet) || 'json' in packet ? undefined : (packet.movable as ArrayBuffer[]);
}

/** True if the packet holds a `SharedArrayBuffer`, or a view of one. */
export function sharesMemory(packet: Packet): boolean {
  if (isPrimitive(packet) || 'json' in packet) return false;
  return packet.attached.some((each) => isShared(ArrayBuffer.isView(each) ? each.buffer : each));
}

/** True if the packet is still whole after a trip through JSON, as a property of an object. */
export function isTextual(packet: Packet): boolean {
  if (isPrimitive(packet)) return packet === undefined || isPlainJson(packet);
  return 'json' in packet || packet.attached.length + packet.movable.length === 0;
}

function isPrimitive(value: unknown): value is Primitive {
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
