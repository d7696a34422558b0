import type { Task } from '../../core/index.js';
import { queueFullRefusal, type TaskQueue } from '../../schedulers/index.js';

/**
 * Keeps a queue within `maxQueued`. A task that can start at once does not count, but only Redis
 * knows which can. So one that might is taken on trial, and refused if it turns out that it must wait.
 */
export class QueueBound {
  private onTrial: Task<unknown>[] = [];
  private limit: number;

  constructor(
    private readonly queue: TaskQueue,
    private readonly maxQueued: number,
  ) {
    this.limit = maxQueued;
  }

  /** `mayStart` is how many tasks could start now, for all that this process knows. */
  tryAdd(task: Task<unknown>, mayStart: number, hasOfferedRoom: boolean): boolean {
    const { queue } = this;
    // Even with no queue, a caller who was told of room must not be refused later.
    if (hasOfferedRoom && this.limit === 0) this.limit = 1;
    queue.add(task);
    const excess = queue.size - this.limit;
    if (excess <= 0) return true;
    if (excess > mayStart || queue.peek(excess).length < excess) return !queue.remove(task);
    if (this.onTrial.length > 2 * excess)
      this.onTrial = this.onTrial.filter((each) => queue.has(each));
    this.onTrial.push(task);
    return true;
  }

  /** Nothing more can start now: refuses the latest arrivals until the queue is within its bound. */
  shed(refuse: (task: Task<unknown>, error: Error) => void): void {
    if (this.onTrial.length === 0) return;
    for (const task of this.onTrial.splice(0).reverse()) {
      if (this.queue.size <= this.limit) return;
      if (this.queue.has(task)) refuse(task, queueFullRefusal(task, this.maxQueued));
    }
  }
}
