import {
  MessageChannel,
  receiveMessageOnPort,
  Worker,
  type MessagePort,
} from 'node:worker_threads';
import { movableIn } from '../../../serialization/index.js';
import type { Board } from '../board.js';
import { Said, type Cancel, type Reply, type Request, type Setup } from '../protocol.js';
import { Turns } from '../turns.js';
import { threadEntry } from './launch.js';
import type { Exit, Link, LinkListener } from './link.js';

/** A thread's `workerData`. Its ports are private, so a handler's use of `parentPort` is harmless. */
export interface ThreadData extends Setup {
  readonly port: MessagePort;
  readonly cancels: MessagePort;
  readonly turns: SharedArrayBuffer;
  readonly board: SharedArrayBuffer;
}

export class ThreadLink implements Link {
  readonly id: number;
  readonly label: string;
  private readonly worker: Worker;
  private readonly port: MessagePort;
  private readonly cancels: MessagePort;
  private readonly turns = new Turns();

  constructor(
    { moduleUrl, maxPayloadBytes }: Setup,
    board: Board,
    private readonly listener: LinkListener,
  ) {
    const [calls, cancels] = [new MessageChannel(), new MessageChannel()];
    const workerData: ThreadData = {
      moduleUrl,
      maxPayloadBytes,
      port: calls.port2,
      cancels: cancels.port2,
      turns: this.turns.memory,
      board: board.memory,
    };
    const transferList = [calls.port2, cancels.port2];
    this.worker = new Worker(threadEntry(moduleUrl), { workerData, transferList });
    this.id = this.worker.threadId;
    this.label = `worker thread ${this.id}`;
    this.port = calls.port1;
    this.cancels = cancels.port1;

    let cause: Error | undefined;
    this.worker.on('error', (error) => (cause = error));
    this.worker.on('exit', (exitCode) => this.close({ exitCode, cause }));
    this.worker.unref();
    this.port.on('message', (reply: Reply) => this.receive(reply));
    this.port.unref();
  }

  send(turn: number, request: Request): void {
    this.turns.begin(turn);
    this.port.postMessage(request, movableIn(request[1]));
  }

  tryCancel(cancel: Cancel): boolean {
    // The reason goes first, so that it is there for whoever sees the flag.
    this.cancels.postMessage(cancel);
    return this.turns.tryCancel(cancel[0]);
  }

  kill(): void {
    void this.worker.terminate();
  }

  abandon(): void {
    this.worker.unref();
    this.close({});
  }

  private receive(reply: Reply): void {
    if (reply[0] === Said.Progress) this.turns.progressRead();
    this.listener.said(reply);
  }

  private close(exit: Exit): void {
    for (let next; (next = receiveMessageOnPort(this.port));) this.receive(next.message);
    this.port.close();
    this.cancels.close();
    this.listener.exited(exit);
  }
}
