import {
  CancelRequest,
  classifyError,
  clock,
  hasMethod,
  postNextTurn,
  type Timer,
} from '../../core/index.js';
import { faultBehind } from '../engine/run.js';
import type { Reader } from './reader.js';

// A stream made with `emitClose: false` may close without any event.
const CLOSE_POLL_MS = 20;
// After this many polls they stop keeping the process alive, as the stream may never close.
const FOREGROUND_POLLS = 50;

/** The documented members of a Node `Readable` that are used here. The last three are HTTP's. */
export interface NodeStream extends AsyncIterable<unknown> {
  readonly closed?: boolean;
  readonly destroyed?: boolean;
  readonly readableFlowing?: boolean | null;
  on(event: 'error' | 'close' | 'readable', listener: (error?: unknown) => void): unknown;
  destroy(error?: unknown): unknown;
  readonly httpVersionMajor?: number;
  readonly method?: string | null;
  socket?: unknown;
}

export function isNodeStream(source: unknown): source is NodeStream {
  return ['on', 'pipe', 'destroy'].every((method) => hasMethod(source, method));
}

export function nodeStreamReader(stream: NodeStream): Reader {
  let iterator: AsyncIterator<unknown>;
  let closing: { readonly error: Error; readonly failures: unknown[] } | undefined;
  const isOwnDoing = (error: unknown): boolean =>
    closing !== undefined && comesFrom(error, closing.error);
  // Without a listener, an error before the first read would end the process. That read throws it.
  stream.on('error', (error) => isOwnDoing(error) || closing?.failures.push(error));
  // This listener keeps the data until it is read. A flowing stream would drop it, and so would the
  // output of a child process, which is a socket, once the child has exited.
  if (stream.readableFlowing === true || hasMethod(stream, 'setNoDelay')) {
    stream.on('readable', () => undefined);
  }
  return {
    open: () => void (iterator = stream[Symbol.asyncIterator]()),
    read: () =>
      Promise.resolve(iterator.next()).catch((error: unknown) => {
        if (isOwnDoing(error)) return { done: true };
        throw error;
      }),
    // The stream's own iterator cannot do this, as it waits for a pending read first.
    async close(reason) {
      // `stream.pipeline` rejects with the first error that it sees, so that must be the real one.
      const error = faultBehind(reason) ?? abortError(reason);
      closing = { error, failures: [] };
      destroy(stream, error);
      await whenClosed(stream);
      if (closing.failures.length > 0) throw closing.failures[0];
    },
  };
}

/** Destroys a stream as leaving a `for await` loop does. */
function destroy(stream: NodeStream, error: Error): void {
  if (stream.httpVersionMajor !== 1) return void stream.destroy(error);
  // A response's error would be emitted on its request, where nothing may be listening.
  if (typeof stream.method !== 'string') return void stream.destroy();
  // A request would take its socket with it, and the server still has to answer.
  const { socket } = stream;
  stream.socket = null;
  stream.destroy(error);
  stream.socket = socket;
}

/** `stream.finished` would wait for ever for a stream that emits no event when it closes. */
async function whenClosed(stream: NodeStream): Promise<void> {
  let timer: Timer | undefined;
  let check = (): void => undefined;
  stream.on('close', () => check());
  stream.on('error', () => check());
  for (let polls = 0; stream.closed === false && stream.destroyed === true; polls++) {
    const start = polls < FOREGROUND_POLLS ? clock.startTimer : clock.startBackgroundTimer;
    await new Promise<void>((resolve) => {
      timer = start(CLOSE_POLL_MS, (check = resolve), undefined);
    });
    timer?.cancel();
  }
  // `closed` is set a tick before the events are emitted.
  await new Promise((resolve) => postNextTurn(resolve, undefined));
}

function abortError(cause: unknown): Error {
  const error = new Error('The operation was aborted', { cause });
  return Object.assign(error, { name: 'AbortError', code: 'ABORT_ERR' });
}

/** Whether `error` is what a stream gives once it has been destroyed with `given`. Some wrap that. */
function comesFrom(error: unknown, given: Error): boolean {
  return classifyError(error, new CancelRequest(given)) instanceof CancelRequest;
}
