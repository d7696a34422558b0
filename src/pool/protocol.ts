// What a pool and its workers say to each other. Messages are tuples, which clone fastest.
import { movableIn, pack, sizeOf, TooLargeError, type Packet } from '../serialization/index.js';

/** The pool's settings that a worker needs. */
export interface WorkerSetup {
  readonly maxPayloadBytes: number;
  readonly maxCallsPerWorker: number;
  readonly teardown: string | undefined;
}

/** Asks a worker to call a handler. After a teardown, whose output nobody reads, it claims no other call. */
export type Request = readonly [
  handler: string,
  input: Packet,
  traceCarrier?: string,
  isTeardown?: true,
];

/** Asks a worker to stop its call. The number tells it from the calls before and after. */
export type Cancel = readonly [callNumber: number, reason: Packet];

export const enum ReplyKind {
  Ready,
  Returned,
  Threw,
  /** The handler stopped because of its cancel, or never began. */
  Canceled,
  Progress,
  /** A task in the worker had a fault that nothing observed. */
  Unobserved,
  /** The module failed to load, or an error went uncaught. The worker does nothing more. */
  Crashed,
}

/** The replies after which a worker is free. */
export type FreeKind = ReplyKind.Ready | ReplyKind.Returned | ReplyKind.Threw | ReplyKind.Canceled;

/** `ticket` names the call that the worker has claimed from the shared queue, if it did. */
export type Reply =
  | readonly [kind: FreeKind, value: Packet, ticket: number | undefined]
  | readonly [kind: ReplyKind.Progress | ReplyKind.Crashed, value: Packet]
  | readonly [kind: ReplyKind.Unobserved, error: Packet, taskName: string | undefined];

/** Counts from 1, and starts again before the number outgrows a word of shared memory. */
export function nextCallNumber(callNumber: number): number {
  return (callNumber % 2 ** 30) + 1;
}

/** What `postMessage` may move instead of copying. */
export function messageTransferList(message: Request | Reply): ArrayBuffer[] {
  return movableIn(message[1]) ?? [];
}

/** Packs a value, or throws if it cannot be copied or is too large. */
export function packWithin(
  limit: number,
  value: unknown,
  subject: string,
  transfer?: readonly object[],
): Packet {
  let size: number | string;
  try {
    const packet = pack(value, subject, transfer, limit);
    size = sizeOf(packet);
    if (size <= limit) return packet;
  } catch (error) {
    if (!(error instanceof TooLargeError)) throw error;
    size = `far more than ${limit}`;
  }
  throw new RangeError(
    `${subject} is ${size} bytes, and the pool's maxPayloadBytes is ${limit}. Raise that, or pass less.`,
  );
}
