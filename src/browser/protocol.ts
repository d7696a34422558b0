// A page and its Web Worker have one channel, which the user's code may use too. So each message
// here is an object with one key or a string with a prefix, and any other message is ignored.
import { isObject } from '../core/index.js';
import {
  messageTransferList,
  SharedText,
  type Cancel,
  type Reply,
  type Request,
  type WorkerSetup,
} from '../pool/index.js';
import { packError } from '../serialization/index.js';
import {
  isTextMessage,
  replyFromText,
  replyToText,
  requestFromText,
  requestToText,
} from './text-messages.js';

/** What a pool needs of a worker. The browser's `Worker` has it all. */
export interface WebWorker {
  /** Sends the worker a message. */
  postMessage(message: unknown, transfer: ArrayBuffer[]): void;
  /** Listens for the worker's messages and errors. */
  addEventListener(type: 'message' | 'error', listener: (event: object) => void): void;
  /** Ends the worker at once. */
  terminate(): void;
}

/** What only a cross-origin-isolated page can give a worker. */
export interface SharedMemory {
  readonly workerId: number;
  readonly state: SharedArrayBuffer;
  readonly queue: SharedArrayBuffer;
  readonly cancel: SharedArrayBuffer;
}

export interface WebWorkerSetup extends WorkerSetup {
  readonly shared: SharedMemory | undefined;
}

export interface ToWorker {
  readonly taskloomSetup?: WebWorkerSetup;
  readonly taskloomRequest?: Request;
  readonly taskloomCancel?: Cancel;
}

export interface ToPool {
  /** `expose` has been called. Whatever the pool sent before may have been lost. */
  readonly taskloomListening?: true;
  readonly taskloomReply?: Reply;
}

type Target = Pick<WebWorker, 'postMessage'>;

export function postRequest(worker: Target, request: Request): void {
  const message: ToWorker | string = requestToText(request) ?? { taskloomRequest: request };
  worker.postMessage(message, messageTransferList(request));
}

export function postReply(scope: Target, reply: Reply): void {
  const message: ToPool | string = replyToText(reply) ?? { taskloomReply: reply };
  scope.postMessage(message, messageTransferList(reply));
}

export function readInWorker({ data }: MessageEvent<unknown>): ToWorker {
  if (isTextMessage(data)) return { taskloomRequest: requestFromText(data) };
  return isObject(data) ? data : {};
}

export function readInPool({ data }: MessageEvent<unknown>): ToPool {
  if (isTextMessage(data)) return { taskloomReply: replyFromText(data) };
  return isObject(data) ? data : {};
}

const CANCEL_LENGTH = 16_384;

/** The latest cancel, in shared memory. A Web Worker cannot read a message in a busy loop. */
export class SharedCancel {
  private readonly text: SharedText;

  constructor(
    readonly memory: SharedArrayBuffer = new SharedArrayBuffer(
      SharedText.bytesFor(1, CANCEL_LENGTH),
    ),
  ) {
    this.text = new SharedText(memory, CANCEL_LENGTH);
  }

  write(cancel: Cancel): void {
    const text = JSON.stringify(cancel);
    if (text.length < CANCEL_LENGTH) return this.text.write(0, text);
    const reason = new DOMException(
      'The reason for the cancel was too large to share.',
      'AbortError',
    );
    this.write([cancel[0], packError(reason)]);
  }

  read(): Cancel {
    return JSON.parse(this.text.read(0)) as Cancel;
  }
}
