import { hasMethod } from '../../core/index.js';
import { isNodeStream, nodeStreamReader, type NodeStream } from './node-stream.js';
import { webStreamReader } from './web-stream.js';

/** An async source of any kind. Each method may throw or reject. */
export interface Reader {
  /** Takes hold of the source, without reading from it. */
  open(): void;
  read(): PromiseLike<{ done?: boolean; value?: unknown }>;
  /** Lets go of a source that has not ended. A read may be pending. */
  close(reason: unknown): unknown;
}

/** A `readline` interface. */
interface LineReader extends AsyncIterable<unknown> {
  readonly input?: NodeStream & { readonly path?: unknown; readonly bytesRead?: number };
  on(event: 'error', listener: () => void): unknown;
  close(): void;
}

/** A reader for a stream or an async iterable, or `undefined` for anything else. */
export function readerOf(source: unknown, demand: string): Reader | undefined {
  if (hasMethod(source, 'getReader')) return webStreamReader(source as ReadableStream, demand);
  if (!hasMethod(source, Symbol.asyncIterator)) return undefined;
  if (isNodeStream(source)) return nodeStreamReader(source);
  if (!hasMethod(source, 'on')) return iteratorReader(source as AsyncIterable<unknown>);
  const reader = emitterReader(source as AsyncIterable<unknown>);
  return hasMethod(source, 'question') ? closingFile(reader, source as LineReader) : reader;
}

function iteratorReader(source: AsyncIterable<unknown>): Reader {
  let iterator: AsyncIterator<unknown>;
  return {
    open: () => void (iterator ??= source[Symbol.asyncIterator]()),
    read: () => iterator.next(),
    close: () => iterator.return?.(),
  };
}

/** An emitter drops what it emits before it has an iterator, so this takes one at once. */
function emitterReader(source: AsyncIterable<unknown>): Reader {
  const reader = iteratorReader(source);
  try {
    reader.open();
  } catch {
    // The pipeline opens it again when it starts, and faults then.
  }
  return reader;
}

/**
 * Leaving `readline`'s iterator closes nothing, so a file would stay open. Any other input, such as
 * a terminal or a socket, has further uses and is left to its owner.
 */
function closingFile(reader: Reader, lines: LineReader): Reader {
  const { input } = lines;
  const isFile = input?.path !== undefined && input.bytesRead !== undefined;
  if (!isFile) return reader;
  return {
    ...reader,
    async close(reason) {
      await reader.close(reason);
      lines.close();
      // `readline` passes its input's errors on, and nothing listens for them any more.
      lines.on('error', () => undefined);
      await nodeStreamReader(input).close(reason);
    },
  };
}
