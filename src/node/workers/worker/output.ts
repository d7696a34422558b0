// Node holds back a worker's output until its event loop turns. A handler that is stuck and then
// killed would lose the very lines that tell where it stuck, so each write goes out at once.
import { writeSync } from 'node:fs';
import type { Writable } from 'node:stream';

const RETRY_MS = 1;

/** Hands whatever is written to `stream` to `write`, before the write returns. */
export function writeThrough(stream: Writable, write: (bytes: Uint8Array) => void): void {
  const writeChunk = (chunk: string | Uint8Array, encoding: BufferEncoding): void =>
    write(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk);
  stream._write = (chunk, encoding, done) => {
    writeChunk(chunk, encoding);
    done();
  };
  stream._writev = (chunks, done) => {
    for (const { chunk, encoding } of chunks) writeChunk(chunk, encoding);
    done();
  };
}

/** Blocks until all is written, or the reader has gone. */
export function writeFully(descriptor: number, bytes: Uint8Array): void {
  for (let sent = 0; sent < bytes.length;) {
    try {
      sent += writeSync(descriptor, bytes, sent);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') return;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
}
