import { receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { Cancel } from '../protocol.js';
import type { Turns } from '../turns.js';

/** A worker's inbox for cancels, which can be read without going back to the event loop. */
export class Cancels {
  onArrival: (() => void) | undefined = undefined;
  private latest: Cancel | undefined = undefined;

  constructor(
    private readonly port: MessagePort,
    private readonly turns: Turns,
  ) {
    port.on('message', (cancel: Cancel) => {
      this.latest = cancel;
      this.onArrival?.();
    });
  }

  /** The cancel of a turn, if one has come. Until then this costs one read of shared memory. */
  of(turn: number): Cancel | undefined {
    if (this.latest?.[0] !== turn && this.turns.isCanceled(turn)) {
      for (let next; (next = receiveMessageOnPort(this.port));) this.latest = next.message;
    }
    return this.latest?.[0] === turn ? this.latest : undefined;
  }
}
