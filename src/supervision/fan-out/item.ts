import type { Task, TaskContext, TaskFunction } from '../../core/index.js';
import { AttemptLoop, type AttemptPlan } from '../../schedulers/index.js';
import type { SupervisorNode } from '../tree/supervisor-node.js';

/** What the items of one fan-out share. */
export interface ItemOwner {
  readonly body: TaskFunction<unknown, unknown>;
  readonly attemptPlan: AttemptPlan;
  readonly node: SupervisorNode;
  /** False once the fan-out knows its outcome. */
  readonly needsResults: boolean;
  itemEnded(item: FanOutItem, outcome: Task<unknown>): void;
}

/** One item of a fan-out, through all its attempts. */
export class FanOutItem extends AttemptLoop {
  constructor(
    private readonly owner: ItemOwner,
    readonly name: string,
    readonly index: number,
    private readonly value: unknown,
  ) {
    super(owner.attemptPlan);
  }

  protected call(context: TaskContext): unknown {
    const { body } = this.owner;
    return body(this.value, context);
  }

  protected override attemptEnded(attempt: Task<unknown>): void {
    if (!attempt.isFaulted) return;
    this.owner.node.emit(this.name, { type: 'crashed', error: attempt.error });
  }

  protected override canRetry(): boolean {
    return this.owner.needsResults;
  }

  protected override retrying(delayMs: number): void {
    this.owner.node.emit(this.name, { type: 'restarting', delayMs });
  }

  protected ended(outcome: Task<unknown>): void {
    this.owner.itemEnded(this, outcome);
  }
}
