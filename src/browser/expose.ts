import { check, InvalidTaskStateError } from '../core/index.js';
import { handlersRule } from '../executors/index.js';
import {
  CallRunner,
  CancelInbox,
  SharedCallQueue,
  SharedWorkerState,
  type CancelPolling,
  type Reply,
  type SharedWithPool,
} from '../pool/index.js';
import {
  postReply,
  readInWorker,
  SharedCancel,
  type SharedMemory,
  type ToPool,
  type ToWorker,
  type WebWorkerSetup,
} from './protocol.js';

/** The global object of a Web Worker. */
interface WorkerScope extends Pick<Window, 'addEventListener' | 'close'> {
  postMessage(message: ToPool, transfer: ArrayBuffer[]): void;
}

let isExposed = false;

/**
 * Lets a `WebWorkerPool` call `handlers`. Call it once, in the worker's file. It may come after a
 * top-level `await`: calls wait for it.
 *
 * From then on, an error that goes uncaught in the worker faults the call that is running, or else
 * goes to the page's `unobservedFaults$`. The pool then replaces the worker.
 *
 * @example
 * ```ts
 * import { expose } from 'taskloom/browser';
 *
 * // Usually `import * as handlers from './math.js'`.
 * const handlers = { double: (n: number) => n * 2 };
 *
 * expose(handlers);
 * ```
 */
export function expose(handlers: object): void {
  check('expose', 'handlers', handlers, handlersRule);
  if (typeof postMessage !== 'function' || typeof document !== 'undefined') {
    throw new InvalidTaskStateError(
      "expose: this is not a Web Worker. Call it in the worker's own file, and import only types from that file elsewhere.",
    );
  }
  if (isExposed) {
    throw new InvalidTaskStateError(
      'expose: it has been called already. Pass all the handlers in one object.',
    );
  }
  isExposed = true;

  const scope = globalThis as unknown as WorkerScope;
  let serve: ((message: ToWorker) => void) | undefined;
  scope.addEventListener('message', (event) => {
    const message = readInWorker(event);
    if (serve !== undefined) serve(message);
    else if (message.taskloomSetup !== undefined)
      serve = start(scope, message.taskloomSetup, handlers);
  });
  scope.postMessage({ taskloomListening: true }, []);
}

/** Starts the runner, and returns what takes the messages that follow the set-up. */
function start(
  scope: WorkerScope,
  setup: WebWorkerSetup,
  handlers: object,
): (message: ToWorker) => void {
  const send = (reply: Reply): void => postReply(scope, reply);
  const shared = setup.shared && openSharedMemory(setup.shared);
  const cancels = new CancelInbox(shared);
  const runner = new CallRunner(setup, { send, cancels, shared });
  crashOnUncaught(scope, runner);
  runner.forwardUnobservedFaults();
  void runner.start(() => handlers);
  return ({ taskloomRequest: request, taskloomCancel: cancel }) => {
    if (request !== undefined) void runner.serve(request);
    else if (cancel !== undefined) cancels.receive(cancel);
  };
}

function openSharedMemory(memory: SharedMemory): SharedWithPool & CancelPolling {
  const cancel = new SharedCancel(memory.cancel);
  return {
    workerId: memory.workerId,
    state: new SharedWorkerState(memory.state),
    queue: new SharedCallQueue(memory.queue),
    readLatest: () => cancel.read(),
  };
}

function crashOnUncaught(scope: WorkerScope, runner: CallRunner): void {
  const crash = (event: Event, error: unknown): void => {
    // A listener of the module's own has chosen to carry on.
    if (event.defaultPrevented) return;
    event.preventDefault();
    runner.crash(error);
  };
  scope.addEventListener('error', (event) => crash(event, event.error ?? new Error(event.message)));
  scope.addEventListener('unhandledrejection', (event) => crash(event, event.reason));
  // No event tells a page that its worker has closed itself, so the call would wait for ever.
  scope.close = () => runner.crash(new Error('The web worker called close().'));
}
