import {
  MessageChannel,
  receiveMessageOnPort,
  Worker,
  type MessagePort,
} from 'node:worker_threads';
import { inMicrotask } from '../../core/index.js';
import {
  messageTransferList,
  ReplyKind,
  SharedWorkerState,
  type Cancel,
  type ConnectionListener,
  type Reply,
  type Request,
  type SharedCallQueue,
  type WorkerConnection,
  type WorkerExit,
} from '../../pool/index.js';
import { workerEntry } from './entry.js';
import { heapHint } from './heap-limit.js';
import { threadUrl } from './launch.js';
import type { NodePoolSettings, NodeWorkerSetup } from './options.js';

/** A thread's `workerData`. Its ports are private, so a handler's use of `parentPort` is harmless. */
export interface ThreadData {
  readonly setup: NodeWorkerSetup;
  readonly code?: string | undefined;
  readonly port: MessagePort;
  /** A port of their own, which a thread can read in the middle of a handler. */
  readonly cancels: MessagePort;
  readonly state: SharedArrayBuffer;
  readonly queue: SharedArrayBuffer;
}

/** Something that a thread has printed. */
export interface Output {
  readonly stream: 'stdout' | 'stderr';
  readonly bytes: Uint8Array;
}

export class ThreadConnection implements WorkerConnection {
  readonly id: number;
  readonly label: string;
  private readonly worker: Worker;
  private readonly port: MessagePort;
  private readonly cancels: MessagePort;
  private readonly state = new SharedWorkerState();
  private isClosed = false;

  constructor(
    settings: NodePoolSettings,
    queue: SharedCallQueue,
    private readonly listener: ConnectionListener,
  ) {
    const [calls, cancels] = [new MessageChannel(), new MessageChannel()];
    const workerData: ThreadData = {
      setup: settings,
      code: workerEntry().code,
      port: calls.port2,
      cancels: cancels.port2,
      state: this.state.memory,
      queue: queue.memory,
    };
    const { maxHeapMb } = settings;
    this.worker = new Worker(threadUrl(settings.moduleUrl), {
      workerData,
      transferList: [calls.port2, cancels.port2],
      ...(maxHeapMb !== undefined && { resourceLimits: { maxOldGenerationSizeMb: maxHeapMb } }),
    });
    this.id = this.worker.threadId;
    this.label = `worker thread ${this.id}`;
    this.port = calls.port1;
    this.cancels = cancels.port1;

    // An error always ends the thread, and Deno may send no 'exit' after it.
    this.worker.on('error', (cause: NodeJS.ErrnoException) => {
      const hint = cause?.code === 'ERR_WORKER_OUT_OF_MEMORY' ? heapHint(maxHeapMb) : undefined;
      this.close({ exitCode: 1, cause, hint });
    });
    // Deno sends this from inside `terminate`, when the listener is not ready for it.
    this.worker.on('exit', (exitCode) => inMicrotask(() => this.close({ exitCode })));
    this.worker.unref();
    this.port.on('message', (message: Reply | Output) => this.receive(message));
    this.port.unref();
  }

  send(callNumber: number, request: Request): void {
    this.state.markSent(callNumber);
    this.port.postMessage(request, messageTransferList(request));
  }

  tryWithdraw(callNumber: number): boolean {
    return this.state.tryWithdraw(callNumber);
  }

  tryCancel(cancel: Cancel): boolean {
    // The reason goes first, so that it is there for whoever sees the flag.
    this.cancels.postMessage(cancel);
    return this.state.tryCancel(cancel[0]);
  }

  kill(): void {
    void this.worker.terminate();
  }

  abandon(): void {
    this.worker.unref();
    this.close({});
  }

  private receive(message: Reply | Output): void {
    if ('stream' in message) {
      this.state.messageRead();
      process[message.stream].write(message.bytes);
      return;
    }
    if (message[0] === ReplyKind.Progress) this.state.messageRead();
    this.listener.received(message);
  }

  private close(exit: WorkerExit): void {
    if (this.isClosed) return;
    this.isClosed = true;
    for (let next; (next = receiveMessageOnPort(this.port));) this.receive(next.message);
    this.port.close();
    this.cancels.close();
    this.listener.exited(exit);
  }
}
