import type { TaskDriver } from '../../core/index.js';

/** A message in a mailbox, with the task of the `ask` that waits for its reply. */
export class Envelope {
  readonly #message: unknown;

  constructor(
    message: unknown,
    readonly asker: TaskDriver<unknown>,
  ) {
    this.#message = message;
  }

  get message(): unknown {
    return this.#message;
  }

  /** Unlike `instanceof`, this does not throw for a message that is a revoked Proxy. */
  static is(entry: unknown): entry is Envelope {
    return typeof entry === 'object' && entry !== null && #message in entry;
  }
}
