import { spawn, type ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { clock, type Timer } from '../../../core/index.js';
import type { Cancel, Reply, Request, Setup } from '../protocol.js';
import { frameOf, FrameReader, Pipe } from './frames.js';
import { processArguments } from './launch.js';
import type { Exit, Link, LinkListener } from './link.js';

const HAS_GROUPS: boolean = process.platform !== 'win32';
// The pipes close with the process, unless a program that left its group still holds them.
const DRAIN_MS = 500;

/** Pipes stand in for Node's IPC, which holds messages back while a handler is in a busy loop. */
export class ProcessLink implements Link {
  readonly id: number;
  readonly label: string;
  private readonly child: ChildProcess;
  private exit: Exit | undefined = undefined;
  private timer: Timer | undefined = undefined;
  private isClosed = false;

  constructor(
    { moduleUrl, maxPayloadBytes }: Setup,
    private readonly listener: LinkListener,
  ) {
    const child = (this.child = spawn(process.execPath, processArguments(moduleUrl), {
      stdio: ['ignore', 'inherit', 'inherit', 'pipe', 'pipe', 'pipe'],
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
    const reader = new FrameReader<Reply>((reply) => listener.said(reply));
    this.pipe(Pipe.Replies).on('data', (chunk: Buffer) => reader.push(chunk));
    child.on('exit', (exitCode, signal) => {
      this.kill();
      this.exit = { exitCode: exitCode ?? undefined, signal: signal ?? undefined };
      if (!this.isClosed) this.timer = clock.startTimer(DRAIN_MS, (link) => link.abandon(), this);
    });
    child.on('close', () => this.abandon());
    this.pipe(Pipe.Requests).write(frameOf({ moduleUrl, maxPayloadBytes }));
  }

  send(_turn: number, request: Request): void {
    this.pipe(Pipe.Requests).write(frameOf(request));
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

  private close(exit: Exit): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.timer?.cancel();
    if (this.id !== 0) for (const pipe of this.pipes()) pipe.destroy();
    this.listener.exited(exit);
  }
}
