import { cancelBehind } from '../../../core/index.js';
import { setImmediate as nextTurnOfLoop } from 'node:timers/promises';
import { callHandler } from '../../../executors/index.js';
import { packError, unpack, type Packet } from '../../../serialization/index.js';
import { packWithin, Said, type Reply, type Request, type Setup } from '../protocol.js';
import { loadHandlers } from '../self-start.js';
import { turnAfter } from '../turns.js';
import type { Cancels } from './cancels.js';
import { Turn, TurnContext } from './turn.js';

// Calls from the board follow each other in microtasks. This often, timers and I/O get in.
const SLICE_MS = 10;

/** A worker's way back to its pool. */
export interface Uplink {
  /** Throws if the reply cannot go this way. */
  send(reply: Reply): void;
  /** Ends a turn, and begins the next if a call can be had without asking the pool. */
  claimNext?(ended: number, next: number): { ticket: number; request: Request } | undefined;
}

/** Loads the handlers in a worker, and runs its calls, one at a time. */
export class Runner {
  private handlers: object = {};
  private turnNumber = 0;
  private current: Turn | undefined = undefined;
  private hasCrashed = false;

  constructor(
    private readonly setup: Setup,
    private readonly cancels: Cancels,
    private readonly uplink: Uplink,
  ) {
    cancels.onArrival = () => this.current?.poll();
  }

  async load(): Promise<void> {
    try {
      this.handlers = await loadHandlers(this.setup.moduleUrl);
      if (!this.hasCrashed) this.uplink.send([Said.Ready]);
    } catch (error) {
      this.crash(error);
    }
  }

  /** Runs a call, and then any that follow it on the board. */
  async serve(first: Request): Promise<void> {
    let request: Request | undefined = first;
    let sliceStart = performance.now();
    while (request !== undefined && !this.hasCrashed) {
      const [said, value] = await this.run(request);
      if (hasUnsentOutput()) await outputSent();
      if (!this.hasCrashed) request = this.finish(said, value);
      if (request === undefined || performance.now() - sliceStart < SLICE_MS) continue;
      await nextTurnOfLoop();
      sliceStart = performance.now();
    }
  }

  /** Hands over an error that leaves the worker unfit, and waits to be killed. */
  crash(error: unknown): void {
    if (this.hasCrashed) return;
    this.hasCrashed = true;
    const send = (): void => this.uplink.send([Said.Crashed, packError(error)]);
    if (hasUnsentOutput()) void outputSent().then(send);
    else send();
  }

  private async run([name, input, carrier]: Request): Promise<Reply> {
    this.turnNumber = turnAfter(this.turnNumber);
    const turn = (this.current = new Turn(this.turnNumber, name, this.cancels));
    const context = new TurnContext(turn, (progress) => this.report(turn, progress));
    try {
      const output = await callHandler(this.handlers, name, unpack(input), context, carrier);
      return [Said.Returned, packWithin(this.setup.maxPayloadBytes, output, 'output')];
    } catch (error) {
      const request = turn.poll();
      return request && cancelBehind(error, request)
        ? [Said.Canceled]
        : [Said.Threw, packError(error)];
    } finally {
      this.current = undefined;
    }
  }

  private report(turn: Turn, progress: unknown): void {
    if (turn !== this.current) return;
    this.uplink.send([Said.Progress, packWithin(this.setup.maxPayloadBytes, progress, 'progress')]);
  }

  private finish(said: Said, value: Packet): Request | undefined {
    const next = this.uplink.claimNext?.(this.turnNumber, turnAfter(this.turnNumber));
    try {
      this.uplink.send([said, value, next?.ticket]);
    } catch (error) {
      this.uplink.send([Said.Threw, packError(error), next?.ticket]);
    }
    return next?.request;
  }
}

// A thread's output goes through its parent, and would be lost if the program ended on the reply.
function hasUnsentOutput(): boolean {
  return process.stdout.writableLength > 0 || process.stderr.writableLength > 0;
}

function outputSent(): Promise<unknown> {
  return Promise.all(
    [process.stdout, process.stderr]
      .filter((stream) => stream.writableLength > 0)
      .map((stream) => new Promise((resolve) => stream.write('', resolve))),
  );
}
