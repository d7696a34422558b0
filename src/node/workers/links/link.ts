import type { Cancel, Reply, Request } from '../protocol.js';

export interface Exit {
  readonly exitCode?: number | undefined;
  readonly signal?: string | undefined;
  readonly cause?: Error | undefined;
}

export interface LinkListener {
  said(reply: Reply): void;
  /** Comes after all that the worker said. */
  exited(exit: Exit): void;
}

/** A thread or a process, and the channels to it. None of it keeps the program alive. */
export interface Link {
  readonly id: number;
  /** As in "worker thread 3". */
  readonly label: string;
  /** Throws if the request cannot go this way, and the worker is none the worse. */
  send(turn: number, request: Request): void;
  /** False if the turn is known to have ended. */
  tryCancel(cancel: Cancel): boolean;
  kill(): void;
  /** Reports the exit of a killed worker without waiting for it any longer. */
  abandon(): void;
}
