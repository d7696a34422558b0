import { TaskCanceledError } from '../faults/errors.js';

// Far longer than any real chain of causes, and it ends a circular or endless one.
const DEEPEST_CAUSE = 1000;

/** One cancel, shared by all the tasks that it reaches. */
export class CancelRequest {
  constructor(
    private given: unknown,
    /** The error that a body let escape, when that is what canceled its task. */
    readonly escaped?: TaskCanceledError,
  ) {}

  static escaping(error: TaskCanceledError): CancelRequest {
    return new CancelRequest(error.cause, error);
  }

  /** The reason given, or the `AbortError` that `abort()` would make. Its stack is paid for here. */
  get reason(): unknown {
    if (this.given === undefined) {
      this.given = new DOMException('This operation was aborted', 'AbortError');
    }
    return this.given;
  }

  /** True for the reason, an error caused by it, or an `AbortError`. */
  explains(error: unknown): boolean {
    try {
      if ((error as Partial<Error> | null | undefined)?.name === 'AbortError') return true;
      let link = error;
      for (let depth = 0; depth < DEEPEST_CAUSE && link !== undefined; depth++) {
        if (Object.is(link, this.given)) return true;
        link = (link as Partial<Error> | null)?.cause;
      }
    } catch {
      // An error whose getters throw is a fault like any other.
    }
    return false;
  }
}

/** The cancel that a thrown error stands for, or `undefined` if it is a fault. */
export function cancelBehind(
  error: unknown,
  request: CancelRequest | undefined,
): CancelRequest | undefined {
  if (error instanceof TaskCanceledError) return request ?? CancelRequest.escaping(error);
  return request?.explains(error) ? request : undefined;
}
