// What a pool and its workers say to each other. Messages are tuples, which clone fastest.
import { pack, sizeOf, type Packet } from '../../serialization/index.js';

/** What a worker is started with. */
export interface Setup {
  readonly moduleUrl: string;
  readonly maxPayloadBytes: number;
}

export type Request = readonly [handler: string, input: Packet, carrier?: string];

/** Goes by a channel of its own, which a worker can read in the middle of a handler. */
export type Cancel = readonly [turn: number, reason: Packet];

export const enum Said {
  Ready,
  Progress,
  Returned,
  Threw,
  /** The handler threw the reason for its cancel, or an error caused by it. */
  Canceled,
  /** The module failed to load, or an error went uncaught. The worker does nothing more. */
  Crashed,
}

/** With a call's ending comes the ticket of the next call, if the worker took one from the board. */
export type Reply = readonly [said: Said, value?: Packet, ticket?: number];

/** Packs a value, or throws if it cannot cross or is too large. */
export function packWithin(
  limit: number,
  value: unknown,
  subject: string,
  transfer?: readonly object[],
): Packet {
  const packet = pack(value, subject, transfer);
  const size = sizeOf(packet);
  if (size <= limit) return packet;
  throw new RangeError(
    `${subject} is ${size} bytes, and the pool's maxPayloadBytes is ${limit}. Raise that, or pass less.`,
  );
}
