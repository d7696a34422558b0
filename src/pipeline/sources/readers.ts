import { hasMethod } from '../../core/index.js';

/** An async source of any kind. Each method may throw or reject. */
export interface Reader {
  /** Takes hold of the source, without reading from it. */
  open(): void;
  read(): PromiseLike<{ done?: boolean; value?: unknown }>;
  /** Lets go of a source that has not ended. `isIdle`: it has been read, and no read is pending. */
  close(reason: unknown, isIdle: boolean): unknown;
}

interface NodeStream extends AsyncIterable<unknown> {
  readonly destroyed?: boolean;
  readonly closed?: boolean;
  readonly _readableState?: { readonly emitClose?: boolean };
  on(event: 'error' | 'close', listener: (error?: unknown) => void): unknown;
  destroy(): unknown;
}

/** A reader for a stream or an async iterable, or `undefined` for anything else. */
export function readerOf(source: unknown, demand: string): Reader | undefined {
  if (hasMethod(source, 'getReader')) return webStreamReader(source as ReadableStream, demand);
  if (!hasMethod(source, Symbol.asyncIterator)) return undefined;
  return ['on', 'pipe', 'destroy'].every((method) => hasMethod(source, method))
    ? nodeStreamReader(source as NodeStream)
    : iteratorReader(source as AsyncIterable<unknown>);
}

function iteratorReader(source: AsyncIterable<unknown>): Reader {
  let iterator: AsyncIterator<unknown>;
  return {
    open: () => void (iterator = source[Symbol.asyncIterator]()),
    read: () => iterator.next(),
    close: () => iterator.return?.(),
  };
}

function nodeStreamReader(stream: NodeStream): Reader {
  // An error before the first read would end the process. The stream keeps it for that read.
  const errors: unknown[] = [];
  stream.on('error', (error) => errors.push(error));
  const willEmitClose = stream.closed === false && stream._readableState?.emitClose === true;
  const closing = new Promise<void>((resolve) => stream.on('close', () => resolve()));
  const inner = iteratorReader(stream);
  let destroyed = false;
  return {
    open: inner.open,
    read: () =>
      Promise.resolve(inner.read()).catch((error: unknown) => {
        const code = (error as { code?: unknown } | undefined)?.code;
        if (destroyed && code === 'ERR_STREAM_PREMATURE_CLOSE') return { done: true };
        throw error;
      }),
    async close(reason, isIdle) {
      errors.length = 0;
      // The stream's own iterator closes it only between two reads.
      destroyed = !isIdle;
      if (destroyed) stream.destroy();
      await inner.close(reason, isIdle);
      if (willEmitClose && stream.destroyed) await closing;
      if (errors.length > 0) throw errors[0];
    },
  };
}

// Unlike the stream's iterator, its reader can give up a pending read, and every browser has one.
function webStreamReader(stream: ReadableStream, demand: string): Reader {
  if (stream.locked) {
    throw new TypeError(`${demand} a stream that has no reader, but got a locked one.`);
  }
  let reader: ReadableStreamDefaultReader;
  return {
    open: () => void (reader = stream.getReader()),
    async read() {
      let done = true;
      try {
        const step = await reader.read();
        done = step.done;
        return step;
      } finally {
        if (done) reader.releaseLock();
      }
    },
    close: (reason) => reader.cancel(reason).finally(() => reader.releaseLock()),
  };
}
