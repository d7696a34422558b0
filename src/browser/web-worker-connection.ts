import { clock, post, printable, warnOnce, type Timer } from '../core/index.js';
import {
  ReplyKind,
  SharedWorkerState,
  type Cancel,
  type ConnectionListener,
  type Request,
  type SharedCallQueue,
  type WorkerConnection,
  type WorkerSetup,
} from '../pool/index.js';
import {
  postRequest,
  readInPool,
  SharedCancel,
  type ToPool,
  type ToWorker,
  type WebWorker,
  type WebWorkerSetup,
} from './protocol.js';

// A slow network looks just like a file that never calls `expose`, so this is only a warning.
const WARN_AFTER_MS = 5000;

let lastId = 0;

export class WebWorkerConnection implements WorkerConnection {
  readonly id: number = ++lastId;
  readonly label: string = `web worker ${this.id}`;
  private readonly shared:
    { readonly state: SharedWorkerState; readonly cancel: SharedCancel } | undefined;
  private readonly setup: WebWorkerSetup;
  private readonly warning: Timer;
  private hasReplied = false;
  private isKilled = false;

  constructor(
    private readonly worker: WebWorker,
    setup: WorkerSetup,
    queue: SharedCallQueue | undefined,
    private readonly listener: ConnectionListener,
  ) {
    const shared = (this.shared = queue && {
      state: new SharedWorkerState(),
      cancel: new SharedCancel(),
    });
    this.setup = {
      ...setup,
      shared: queue &&
        shared && {
          workerId: this.id,
          state: shared.state.memory,
          cancel: shared.cancel.memory,
          queue: queue.memory,
        },
    };
    worker.addEventListener('message', (event) => this.receive(readInPool(event as MessageEvent)));
    worker.addEventListener('error', (event) => this.receiveError(event as ErrorEvent));
    // The worker may have been made earlier, and have said long ago that it listens.
    this.post({ taskloomSetup: this.setup });
    this.warning = clock.startTimer(WARN_AFTER_MS, warnOfSilence, undefined);
  }

  send(callNumber: number, request: Request): void {
    this.shared?.state.markSent(callNumber);
    postRequest(this.worker, request);
  }

  tryWithdraw(callNumber: number): boolean {
    return this.shared?.state.tryWithdraw(callNumber) ?? false;
  }

  tryCancel(cancel: Cancel): boolean {
    this.post({ taskloomCancel: cancel });
    // The reason goes first, so that it is there for whoever sees the flag.
    this.shared?.cancel.write(cancel);
    return this.shared?.state.tryCancel(cancel[0]) ?? true;
  }

  kill(): void {
    this.isKilled = true;
    this.warning.cancel();
    this.worker.terminate();
    // A browser never says when a worker has gone.
    post((connection) => connection.abandon(), this);
  }

  abandon(): void {
    this.listener.exited({});
  }

  private post(message: ToWorker): void {
    this.worker.postMessage(message, []);
  }

  private receive({ taskloomReply: reply, taskloomListening }: ToPool): void {
    if (this.isKilled) return;
    if (taskloomListening) this.post({ taskloomSetup: this.setup });
    if (reply === undefined) return;
    if (!this.hasReplied) this.warning.cancel();
    this.hasReplied = true;
    if (reply[0] === ReplyKind.Progress) this.shared?.state.messageRead();
    this.listener.received(reply);
  }

  private receiveError(event: Partial<ErrorEvent>): void {
    // The calls fault with it, so the page need not report it as uncaught too.
    event.preventDefault?.();
    const what = `The ${this.label} ${this.hasReplied ? 'failed' : 'failed to load'}`;
    this.listener.crashed(errorOf(what, event));
  }
}

// An error's object stays in the worker. For a file that it cannot fetch, a browser gives no text either.
function errorOf(what: string, { message, filename, lineno, error }: Partial<ErrorEvent>): Error {
  const where = filename ? ` (${filename}:${lineno})` : '';
  const headerHint = globalThis.crossOriginIsolated
    ? ' This page is cross-origin isolated, so the file needs the Cross-Origin-Embedder-Policy header too.'
    : '';
  const text = message
    ? `${printable(message)}${where}`
    : `Its file, or one that it imports, could not be fetched or parsed. Check the URL, and pass { type: 'module' } for a file with imports.${headerHint}`;
  return new Error(`${what}: ${text}`, { cause: error ?? new Error(text) });
}

function warnOfSilence(): void {
  warnOnce(
    'WebWorkerPool.silent',
    `A WebWorkerPool has waited ${WARN_AFTER_MS / 1000} s for a worker to load. Does the worker's file call expose(handlers)?`,
  );
}
