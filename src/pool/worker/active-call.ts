import { CancelRequest, quote, TaskCanceledError } from '../../core/index.js';
import { TransferMarks, type HandlerContext } from '../../executors/index.js';
import { unpack } from '../../serialization/index.js';
import type { CancelInbox } from './cancel-inbox.js';

/** One call, as its worker sees it. */
export class ActiveCall {
  readonly transfers = new TransferMarks();
  private request: CancelRequest | undefined = undefined;
  private controller: AbortController | undefined = undefined;

  constructor(
    private readonly number: number,
    private readonly handler: string,
    private readonly cancels: CancelInbox,
  ) {}

  /** Looks for a cancel, and aborts the signal if one has come. */
  poll(): CancelRequest | undefined {
    const cancel = this.request === undefined ? this.cancels.find(this.number) : undefined;
    if (cancel !== undefined) {
      this.request = new CancelRequest(unpack(cancel[1]));
      this.controller?.abort(this.request.reason);
    }
    return this.request;
  }

  get signal(): AbortSignal {
    if (this.controller === undefined) {
      this.controller = new AbortController();
      pollOnRead(this.controller.signal, () => this.poll());
      if (this.request !== undefined) this.controller.abort(this.request.reason);
      this.poll();
    }
    return this.controller.signal;
  }

  throwIfCanceled(): void {
    const request = this.poll();
    if (request === undefined) return;
    throw new TaskCanceledError(`The handler ${quote(this.handler)} was canceled.`, {
      cause: request.reason,
    });
  }
}

/** Its members survive destructuring, and the signal is made only for a handler that takes it. */
export class WorkerContext implements HandlerContext {
  // An own property, or `{ ...context }` would leave the signal behind.
  static readonly #signal: PropertyDescriptor = {
    enumerable: true,
    get(this: WorkerContext) {
      return this.#call.signal;
    },
  };

  declare readonly signal: AbortSignal;
  readonly #call: ActiveCall;
  readonly throwIfCanceled: () => void;
  readonly transfer: HandlerContext['transfer'];

  constructor(
    call: ActiveCall,
    readonly report: HandlerContext['report'],
  ) {
    this.#call = call;
    this.throwIfCanceled = () => call.throwIfCanceled();
    this.transfer = (value) => call.transfers.mark(value);
    Object.defineProperty(this, 'signal', WorkerContext.#signal);
  }
}

// No event reaches a busy loop, so the signal has to look for itself.
function pollOnRead(signal: AbortSignal, poll: () => void): void {
  for (const key of ['aborted', 'reason', 'throwIfAborted']) {
    Object.defineProperty(signal, key, {
      configurable: true,
      get() {
        poll();
        return Reflect.get(AbortSignal.prototype, key, signal);
      },
    });
  }
}
