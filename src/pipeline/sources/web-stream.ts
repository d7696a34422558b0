import type { Reader } from './reader.js';

/** Unlike the stream's iterator, its reader can give up a pending read, and every browser has one. */
export function webStreamReader(stream: ReadableStream, demand: string): Reader {
  if (stream.locked) {
    throw new TypeError(`${demand} a stream that has no reader, but got a locked one.`);
  }
  // Node cancels a `fetch` body that has no reader once its `Response` is collected. The pipeline
  // would then find it empty.
  let reader = (
    isByteStream(stream) ? stream.getReader() : undefined
  ) as ReadableStreamDefaultReader;
  let isReleased = false;
  const release = (): void => {
    isReleased = true;
    reader.releaseLock();
  };
  return {
    open: () => void (reader ??= stream.getReader()),
    async read() {
      let done = true;
      try {
        const step = await reader.read();
        done = step.done;
        return step;
      } finally {
        if (done) release();
      }
    },
    close: (reason) => (isReleased ? undefined : reader.cancel(reason).finally(release)),
  };
}

function isByteStream(stream: ReadableStream): boolean {
  try {
    stream.getReader({ mode: 'byob' }).releaseLock();
    return true;
  } catch {
    return false;
  }
}
