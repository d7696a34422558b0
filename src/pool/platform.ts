import type { Cancel, Reply, Request } from './protocol.js';
import type { SharedCallQueue } from './shared-call-queue.js';

/** One kind of worker: a thread, a process or a Web Worker. */
export interface Platform {
  /** For messages, as in "worker thread". */
  readonly workerNoun: string;
  /** For messages: the file that workers load, if the pool knows it. */
  readonly moduleName?: string;
  /** Whether the pool and its workers can share a `SharedArrayBuffer`. */
  readonly sharesMemory: boolean;
  /** Starts a worker. It must not call `listener` before it has returned. */
  connect(listener: ConnectionListener, queue: SharedCallQueue | undefined): WorkerConnection;
  /** Left out where a program does not end by itself. */
  createKeepAlive?(retireIdleWorkers: () => void): KeepAlive;
}

/** Keeps the program running while there is work. Workers themselves never do. */
export interface KeepAlive {
  set(isNeeded: boolean): void;
  close(): void;
}

/** A worker, and the channels to it. */
export interface WorkerConnection {
  /** Above 0, and unique in its pool. */
  readonly id: number;
  /** As in "worker thread 3". */
  readonly label: string;
  /** Throws if the request cannot be sent this way, which leaves the worker as it was. */
  send(callNumber: number, request: Request): void;
  /** True if the worker had not begun the call that was sent. It will then reply `Canceled`. */
  tryWithdraw(callNumber: number): boolean;
  /** False if the call is known to have ended. */
  tryCancel(cancel: Cancel): boolean;
  kill(): void;
  /** Reports the exit of a killed worker without waiting for it any longer. */
  abandon(): void;
}

export interface ConnectionListener {
  received(reply: Reply): void;
  /** The worker is unfit, and could not say so itself. */
  crashed(error: unknown): void;
  /** Comes after the worker's last reply. */
  exited(exit: WorkerExit): void;
}

export interface WorkerExit {
  readonly exitCode?: number | undefined;
  readonly signal?: string | undefined;
  readonly cause?: Error | undefined;
  /** A sentence for the error's message, on what may have caused the exit. */
  readonly hint?: string | undefined;
}
