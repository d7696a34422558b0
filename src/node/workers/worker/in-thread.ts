import {
  CallRunner,
  messageTransferList,
  SharedCallQueue,
  SharedWorkerState,
  type Request,
} from '../../../pool/index.js';
import type { Output, ThreadData } from '../thread-connection.js';
import { cancelInboxOn } from './cancel-port.js';
import { writeThrough } from './output.js';

export function connectThread(data: ThreadData, workerId: number): CallRunner {
  const { port } = data;
  const state = new SharedWorkerState(data.state);
  const runner = new CallRunner(data.setup, {
    send: (reply) => port.postMessage(reply, messageTransferList(reply)),
    cancels: cancelInboxOn(data.cancels, state),
    shared: { workerId, state, queue: new SharedCallQueue(data.queue) },
  });
  port.on('message', (request: Request) => void runner.serve(request));
  return runner;
}

/** Sends the thread's output the same way as its replies, so that it arrives before them. */
export function forwardThreadOutput(data: ThreadData): void {
  const state = new SharedWorkerState(data.state);
  for (const stream of ['stdout', 'stderr'] as const) {
    writeThrough(process[stream], (bytes) => {
      // A small Buffer is a view of a large one, all of which would be cloned.
      data.port.postMessage({ stream, bytes: new Uint8Array(bytes) } satisfies Output);
      state.messageSent();
    });
  }
}
