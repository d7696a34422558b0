import { type Task, type TaskContext } from '../../core/index.js';
import { AttemptLoop } from '../../schedulers/index.js';
import type { StageDispatcher } from './dispatcher.js';

/** The result of an item that gives nothing. */
export const SKIP: unique symbol = /* @__PURE__ */ Symbol('skip');

/** One item in one stage, through all its attempts. */
export class StageItem extends AttemptLoop {
  previous: StageItem | undefined = undefined;
  next: StageItem | undefined = undefined;
  key: unknown = undefined;
  /** It counts against the stage's `concurrency`. */
  hasSlot = false;
  /** It has reserved a start of the stage's `rate`, and not yet used it. */
  hasReservation = false;
  /** It counts as `waiting` in the progress. */
  isWaiting = true;
  isFinished = false;
  /** Once finished, what the item gave. A stage may keep partial output here before that. */
  result: unknown = SKIP;
  /** A child of the attempt that carries on the body's work after the body has returned. */
  remainder: Task<unknown> | undefined = undefined;

  constructor(
    private readonly owner: StageDispatcher,
    readonly value: unknown,
  ) {
    super(owner.plan);
  }

  override settled(step: Task<unknown>): void {
    super.settled(this.remainder === undefined ? step : outcomeOf(step, this.remainder));
  }

  protected call(context: TaskContext): unknown {
    return this.owner.call(this, context);
  }

  protected override attemptEnded(_attempt: Task<unknown>, began: boolean): void {
    if (began) this.owner.bodyEnded();
  }

  protected override pauseAsked(ms: number): void {
    this.owner.pauseFor(ms);
  }

  protected override canRetry(): boolean {
    return this.owner.host.canRetry(this);
  }

  protected override retrying(): void {
    this.owner.backOff(this);
  }

  protected override retryDue(): void {
    this.owner.requeue(this);
  }

  protected ended(outcome: Task<unknown>): void {
    this.owner.ended(this, outcome);
  }
}

/** The remainder's outcome counts as the body's own, unless the attempt has other errors too. */
function outcomeOf(attempt: Task<unknown>, remainder: Task<unknown>): Task<unknown> {
  const hasOtherErrors = attempt.errors.length > remainder.errors.length;
  return hasOtherErrors ? attempt : remainder;
}
