import v8 from 'node:v8';
import { describeError } from '../../core/index.js';
import { sharesMemory } from '../../serialization/index.js';

/** A child process's file descriptors. */
export const enum Pipe {
  Requests = 3,
  Replies = 4,
  Cancels = 5,
}

const HEADER_BYTES = 4;
// Bun has only `serialize`. Node's version of that gives views of the frame, not arrays of their own.
const HAS_SERIALIZER: boolean = process.versions.bun === undefined;

/** A structured clone of a message, with its length in front. */
export function frameOf(message: unknown): Buffer {
  let frame: Buffer;
  try {
    frame = cloneAfterHeader(message);
  } catch (cause) {
    const advice = "Shared memory and ports need isolation: 'thread'.";
    throw new TypeError(
      `A value cannot cross between processes (${describeError(cause)}). ${advice}`,
      { cause },
    );
  }
  frame.writeUInt32LE(frame.length);
  return frame;
}

function cloneAfterHeader(message: unknown): Buffer {
  if (!HAS_SERIALIZER) {
    // Bun would copy it, and the two sides would then share nothing.
    if (Array.isArray(message) && sharesMemory(message[1]))
      throw new TypeError('It holds a SharedArrayBuffer');
    return Buffer.concat([new Uint8Array(HEADER_BYTES), v8.serialize(message)]);
  }
  const writer = new v8.Serializer();
  writer.writeRawBytes(new Uint8Array(HEADER_BYTES));
  writer.writeHeader();
  writer.writeValue(message);
  return writer.releaseBuffer();
}

function readClone(bytes: Buffer): unknown {
  if (!HAS_SERIALIZER) return v8.deserialize(bytes);
  const reader = new v8.Deserializer(bytes);
  reader.readHeader();
  return reader.readValue();
}

/** Puts frames back together from the chunks of a stream. */
export class FrameReader<Message> {
  private chunks: Buffer[] = [];
  private held = 0;
  private needed = HEADER_BYTES;

  constructor(private readonly deliver: (message: Message) => void) {}

  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.held += chunk.length;
    if (this.held < this.needed) return;
    let rest = this.chunks.length === 1 ? chunk : Buffer.concat(this.chunks);
    for (;;) {
      this.needed = rest.length < HEADER_BYTES ? HEADER_BYTES : rest.readUInt32LE();
      if (rest.length < this.needed) break;
      const message = readClone(rest.subarray(HEADER_BYTES, this.needed));
      rest = rest.subarray(this.needed);
      this.deliver(message as Message);
    }
    this.chunks = rest.length === 0 ? [] : [rest];
    this.held = rest.length;
  }
}
