import { Ring } from '../../containers/index.js';

/** The global of Cloudflare Workers that makes the cheapest object that belongs to a request. */
interface WorkerGlobals {
  WebSocketPair: new () => { 0: { readonly readyState: number } };
}

/**
 * A request of a Cloudflare Worker. The platform has no handle for one, but it refuses a request's
 * sockets to all others, and runs the reactions of a promise in the request that made it.
 */
export class WorkerRequest {
  // This throws outside any request.
  readonly #socket = new (globalThis as unknown as WorkerGlobals).WebSocketPair()[0];
  readonly #inbox = new Ring<() => void>();
  #wake: (() => void) | undefined = undefined;

  constructor() {
    this.#listen();
  }

  get isCurrent(): boolean {
    try {
      return this.#socket.readyState >= 0;
    } catch {
      return false;
    }
  }

  /** Runs `job` in this request: now if it is the current one, and never if it has ended. */
  run(job: () => void): void {
    if (this.isCurrent) return job();
    this.#inbox.push(job);
    this.#wake?.();
  }

  #listen(): void {
    void new Promise<void>((resolve) => (this.#wake = resolve)).then(() => {
      this.#listen();
      for (let left = this.#inbox.size; left > 0; left--) this.#inbox.shift()();
    });
  }
}
