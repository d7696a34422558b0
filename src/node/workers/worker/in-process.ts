import { Socket } from 'node:net';
import { CallRunner, type Reply, type Request } from '../../../pool/index.js';
import { frameOf, FrameReader, Pipe } from '../frames.js';
import type { NodeWorkerSetup } from '../options.js';
import { writeFully, writeThrough } from './output.js';
import { startWatchdog } from './watchdog.js';

/** Calls back once the parent has sent the set-up, which is its first frame. */
export function connectProcess(
  onSetup: (runner: CallRunner, setup: NodeWorkerSetup) => void,
): void {
  const cancels = startWatchdog();
  let runner: CallRunner | undefined;
  const reader = new FrameReader<NodeWorkerSetup | Request>((message) => {
    if ('moduleUrl' in message)
      onSetup((runner = new CallRunner(message, { send, cancels })), message);
    else void runner?.serve(message);
  });
  new Socket({ fd: Pipe.Requests, writable: false })
    .on('data', (chunk: Buffer) => reader.push(chunk))
    // The parent has gone, which is the watchdog's business.
    .on('error', () => undefined);
}

/** Node already writes to a terminal at once, but queues what a full pipe will not take. */
export function unbufferProcessOutput(): void {
  for (const stream of [process.stdout, process.stderr]) {
    if (!stream.isTTY) writeThrough(stream, (bytes) => writeFully(stream.fd, bytes));
  }
}

// A blocking write leaves a busy loop at once, and holds the handler to its parent's pace.
function send(reply: Reply): void {
  writeFully(Pipe.Replies, frameOf(reply));
}
