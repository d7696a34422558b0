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
interface Readline extends AsyncIterable<unknown> {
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
  return hasMethod(source, 'question') ? lineReader(reader, source as Readline) : reader;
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
function lineReader(reader: Reader, lines: Readline): Reader {
  const { input } = lines;
  const isFile = input?.path !== undefined && input.bytesRead !== undefined;
  return {
    ...reader,
    async close(reason) {
      // `readline` repeats its input's errors, such as that of an abort, and they would end the process.
      lines.on('error', () => undefined);
      await reader.close(reason);
      if (!isFile) return;
      lines.close();
      await nodeStreamReader(input).close(reason);
    },
  };
}
