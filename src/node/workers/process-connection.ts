import { spawn, type ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { clock, type Timer } from '../../core/index.js';
import type {
  Cancel,
  ConnectionListener,
  Reply,
  Request,
  WorkerConnection,
  WorkerExit,
} from '../../pool/index.js';
import { workerEntry } from './entry.js';
import { frameOf, FrameReader, Pipe } from './frames.js';
import { heapHint } from './heap-limit.js';
import { processArguments } from './launch.js';
import type { NodePoolSettings } from './options.js';

const HAS_GROUPS: boolean = process.platform !== 'win32';
// The pipes close with the process, unless a program that left its group still holds them.
const DRAIN_MS = 500;

/** Pipes stand in for Node's IPC, which holds messages back while a handler is in a busy loop. */
export class ProcessConnection implements WorkerConnection {
  readonly id: number;
  readonly label: string;
  private readonly child: ChildProcess;
  private exit: WorkerExit | undefined = undefined;
  private timer: Timer | undefined = undefined;
  private isClosed = false;

  constructor(
    settings: NodePoolSettings,
    private readonly listener: ConnectionListener,
  ) {
    const { code } = workerEntry();
    const child = (this.child = spawn(process.execPath, processArguments(settings), {
      stdio: [code === undefined ? 'ignore' : 'pipe', 'inherit', 'inherit', 'pipe', 'pipe', 'pipe'],
      // A group of its own can be killed whole, and leaves Ctrl-C for the parent to act on.
      detached: HAS_GROUPS,
      windowsHide: true,
    }));
    this.id = child.pid ?? 0;
    this.label = this.id === 0 ? 'worker process' : `worker process ${this.id}`;
    child.unref();
    child.on('error', (cause) => {
      if (child.pid === undefined) this.close({ exitCode: child.exitCode ?? undefined, cause });
    });
    if (child.pid === undefined) return;

    // A broken pipe means that the child has gone, which its exit will tell.
    for (const pipe of this.pipes()) pipe.on('error', () => undefined).unref();
    child.stdin?.on('error', () => undefined).end(code);
    const reader = new FrameReader<Reply>((reply) => listener.received(reply));
    this.pipe(Pipe.Replies).on('data', (chunk: Buffer) => reader.push(chunk));
    child.on('exit', (exitCode, signal) => {
      this.kill();
      this.exit = {
        exitCode: exitCode ?? undefined,
        signal: signal ?? undefined,
        hint: signal === 'SIGABRT' ? heapHint(settings.maxHeapMb) : undefined,
      };
      if (!this.isClosed) this.timer = clock.startTimer(DRAIN_MS, () => this.abandon(), undefined);
    });
    child.on('close', () => this.abandon());
    this.pipe(Pipe.Requests).write(frameOf(settings));
  }

  send(_callNumber: number, request: Request): void {
    this.pipe(Pipe.Requests).write(frameOf(request));
  }

  tryWithdraw(): boolean {
    return false;
  }

  tryCancel(cancel: Cancel): boolean {
    this.pipe(Pipe.Cancels).write(`${JSON.stringify(cancel)}\n`);
    return true;
  }

  kill(): void {
    // Once the process has gone its id may be reused. An id of 0 would mean this process's group.
    if (this.exit !== undefined || this.id === 0) return;
    try {
      process.kill(HAS_GROUPS ? -this.id : this.id, 'SIGKILL');
    } catch {
      // Nothing of the group is left.
    }
  }

  abandon(): void {
    this.close(this.exit ?? {});
  }

  private pipe(descriptor: Pipe): Socket {
    return (this.child.stdio as readonly unknown[])[descriptor] as Socket;
  }

  private pipes(): Socket[] {
    return [Pipe.Requests, Pipe.Replies, Pipe.Cancels].map((each) => this.pipe(each));
  }

  private close(exit: WorkerExit): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.timer?.cancel();
    if (this.id !== 0) for (const pipe of this.pipes()) pipe.destroy();
    this.listener.exited(exit);
  }
}
