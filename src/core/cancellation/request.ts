import { originalsOf, type TaskCanceledError } from '../faults/errors.js';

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

  /** Gathering takes an aggregate apart, so a member of one may be all that is left of the reason. */
  hasReason(value: unknown, isGathered: boolean): boolean {
    return Object.is(value, this.given) || (isGathered && originalsOf(this.given).includes(value));
  }
}
