import {
  CancelRequest,
  classifyError,
  giveWay,
  hasMethod,
  isRunLoopIdle,
  postNextTurn,
  unobservedFaults$,
} from '../../core/index.js';
import { callHandler, findHandler } from '../../executors/index.js';
import { packError, unpack, type Packet } from '../../serialization/index.js';
import {
  nextCallNumber,
  packWithin,
  ReplyKind,
  type FreeKind,
  type Reply,
  type Request,
  type WorkerSetup,
} from '../protocol.js';
import type { SharedCallQueue } from '../shared-call-queue.js';
import type { SharedWorkerState } from '../shared-worker-state.js';
import { ActiveCall, WorkerContext } from './active-call.js';
import type { CancelInbox } from './cancel-inbox.js';

/** A fault is reported as unobserved within this many turns of the event loop. */
const TURNS_TO_REPORT = 2;

type Ending = readonly [kind: FreeKind, value: Packet];

export interface SharedWithPool {
  readonly workerId: number;
  readonly state: SharedWorkerState;
  readonly queue: SharedCallQueue;
}

/** A worker's way back to its pool. */
export interface PoolChannel {
  /** Throws if the reply cannot be sent this way. */
  send(reply: Reply): void;
  readonly cancels: CancelInbox;
  /** Left out if the worker shares no memory with its pool. */
  readonly shared?: SharedWithPool | undefined;
}

/** Loads the handlers in a worker, and runs its calls, one at a time. */
export class CallRunner {
  private handlers: object = {};
  private callNumber = 0;
  private callsLeft: number;
  private current: ActiveCall | undefined = undefined;
  private hasCrashed = false;

  constructor(
    private readonly setup: WorkerSetup,
    private readonly channel: PoolChannel,
  ) {
    this.callsLeft = setup.maxCallsPerWorker;
    channel.cancels.onArrival = () => this.current?.poll();
  }

  /** From now on, the pool hears of the faults that nothing in this worker observes. */
  forwardUnobservedFaults(): void {
    unobservedFaults$.subscribe(({ task, error }) => {
      this.channel.send([ReplyKind.Unobserved, packError(error), task.name]);
    });
  }

  /** Gets the handlers, tells the pool that the worker is ready, and runs any calls on offer. */
  async start(load: () => object | Promise<object>): Promise<void> {
    try {
      this.handlers = await load();
      if (this.setup.teardown !== undefined)
        findHandler(this.handlers, this.setup.teardown, 'teardown: ');
    } catch (error) {
      return this.crash(error);
    }
    await this.runAll(this.finish(ReplyKind.Ready, undefined));
  }

  /** Runs a call that the pool has sent, and then any calls on offer. */
  serve(request: Request): Promise<void> {
    if (request[3]) this.callsLeft = 1;
    if (this.channel.shared?.state.tryBegin() !== false) return this.runAll(request);
    this.countCall();
    return this.runAll(this.finish(ReplyKind.Canceled, undefined));
  }

  /** Hands over an error that leaves the worker unfit. The pool then kills it. */
  crash(error: unknown): void {
    if (this.hasCrashed) return;
    this.hasCrashed = true;
    this.channel.send([ReplyKind.Crashed, packError(error)]);
  }

  private async runAll(request: Request | undefined): Promise<void> {
    while (request !== undefined && !this.hasCrashed) {
      const [name, input, carrier, isTeardown] = request;
      const call = (this.current = new ActiveCall(this.countCall(), name, this.channel.cancels));
      const context = new WorkerContext(call, (progress) => this.report(call, progress));
      let ending: Ending;
      try {
        let output = callHandler(this.handlers, name, unpack(input), context, carrier);
        // An `await` that is not needed shows in the cost of a short call.
        if (hasMethod(output, 'then')) output = await output;
        ending = [ReplyKind.Returned, isTeardown ? undefined : this.pack(call, output, 'output')];
      } catch (error) {
        ending = endingOfError(error, call.poll());
      }
      this.current = undefined;
      // The program may end on the reply, so faults that the handler left behind must go first.
      for (let turn = 0; turn < TURNS_TO_REPORT && !isRunLoopIdle(); turn++) {
        await new Promise((resolve) => postNextTurn(resolve, undefined));
      }
      request = this.finish(ending[0], ending[1]);
      if (request !== undefined) await giveWay();
    }
  }

  private countCall(): number {
    this.callsLeft--;
    return (this.callNumber = nextCallNumber(this.callNumber));
  }

  private report(call: ActiveCall, progress: unknown): void {
    if (call !== this.current) return;
    this.channel.send([ReplyKind.Progress, this.pack(call, progress, 'progress')]);
    this.channel.shared?.state.messageSent();
  }

  private pack(call: ActiveCall, value: unknown, subject: string): Packet {
    return packWithin(this.setup.maxPayloadBytes, value, subject, call.transfers.markedIn(value));
  }

  /** Tells the pool that the worker is free, or that it has claimed the call which this returns. */
  private finish(kind: FreeKind, value: Packet): Request | undefined {
    if (this.hasCrashed) return undefined;
    const ticket = this.claim();
    const next = ticket === undefined ? undefined : this.channel.shared?.queue.read(ticket);
    try {
      this.channel.send([kind, value, ticket]);
    } catch (error) {
      this.channel.send([ReplyKind.Threw, packError(error), ticket]);
    }
    return next;
  }

  private claim(): number | undefined {
    const { shared } = this.channel;
    // After a cancel a kill may be on its way, and it must find no other call here.
    if (!shared?.state.tryEnd(this.callNumber) || this.callsLeft === 0) return undefined;
    const ticket = shared.queue.claim(shared.workerId);
    if (ticket !== undefined) shared.state.markCurrent(nextCallNumber(this.callNumber));
    return ticket;
  }
}

// This side decides, because a copy of an error has lost its class and is no longer the reason itself.
function endingOfError(error: unknown, request: CancelRequest | undefined): Ending {
  const meaning = request === undefined ? { error } : classifyError(error, request);
  if (meaning instanceof CancelRequest) return [ReplyKind.Canceled, undefined];
  return [ReplyKind.Threw, packError(meaning.error)];
}
