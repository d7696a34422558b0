import { Deserializer, Serializer } from 'node:v8';
import { describeError } from '../../../core/index.js';

/** A child process's file descriptors. */
export const enum Pipe {
  Requests = 3,
  Replies = 4,
  Cancels = 5,
}

const HEADER_BYTES = 4;

/** A structured clone of a message, with its length in front. */
export function frameOf(message: unknown): Buffer {
  const writer = new Serializer();
  writer.writeRawBytes(new Uint8Array(HEADER_BYTES));
  writer.writeHeader();
  try {
    writer.writeValue(message);
  } catch (cause) {
    const advice = "Shared memory and ports need isolation: 'thread'.";
    throw new TypeError(
      `A value cannot cross between processes (${describeError(cause)}). ${advice}`,
      { cause },
    );
  }
  const frame = writer.releaseBuffer();
  frame.writeUInt32LE(frame.length);
  return frame;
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
      const reader = new Deserializer(rest.subarray(HEADER_BYTES, this.needed));
      reader.readHeader();
      rest = rest.subarray(this.needed);
      this.deliver(reader.readValue() as Message);
    }
    this.chunks = rest.length === 0 ? [] : [rest];
    this.held = rest.length;
  }
}
