import {
  cancelTask,
  postNextTurn,
  Task,
  TaskScheduler,
  type TaskContext,
  type TaskOptions,
} from '../../core/index.js';
import { readsOption, whenRoomIn } from '../../schedulers/index.js';
import type { InnerRead } from './inner.js';
import type { StageItem } from './item.js';

// Taking a slot back is not a new start, so it must spend no rate. A weight has to be above 0.
const NO_WEIGHT = 1e-100;

/**
 * Lets a `flatMap` generator hold a slot of its scheduler only while it is being read. If it kept
 * the slot while it waits for the next stage, and that stage needs one too, neither could go on.
 *
 * Any scheduler frees a slot when a body returns. So the item's body returns at the first long wait,
 * and a child task reads the rest, in a new task on the scheduler for each stretch of reading.
 */
export class SchedulerSlot {
  private isHeld = true;
  private hasEnded = false;
  private isCheckDue = false;
  /** The task that waits for a slot, or holds it. */
  private request: Task<unknown> | undefined = undefined;
  private notify: (() => void) | undefined = undefined;

  constructor(
    private readonly options: TaskOptions,
    private readonly hasRoom: () => boolean,
  ) {}

  /** Whether the next value may be read now. Asking takes the slot, or gives it back, as needed. */
  mayRead(): boolean {
    const hasRoom = this.hasRoom();
    if (hasRoom && !this.isHeld) this.notify?.();
    if (!hasRoom && this.isHeld) this.releaseIfStillFull();
    return hasRoom && this.isHeld;
  }

  /** The rest of the item's body. It ends with `read`, or when the slot is first given back. */
  async share(read: InnerRead, item: StageItem, context: TaskContext): Promise<void> {
    const end = (): void => {
      this.hasEnded = true;
      if (this.request !== undefined) cancelTask(this.request);
      this.notify?.();
    };
    read.done.then(end, end);
    await this.until(() => !this.isHeld);
    if (this.hasEnded) return read.done;
    let hasBegun = false;
    const readRest = (): Promise<void> => {
      hasBegun = true;
      return this.readRest(read);
    };
    // A child that is canceled before it begins would not wait for the source to close.
    context.defer(() => hasBegun || read.done);
    const { name } = this.options;
    item.remainder = context.spawn(readRest, { name, scheduler: TaskScheduler.default });
  }

  private async readRest(read: InnerRead): Promise<void> {
    const fail = (error: unknown): void => {
      if (!this.hasEnded) read.fail(error);
    };
    const hold = ({ signal }: TaskContext): Promise<void> => {
      // A scheduler can take a slot away, as one that loses its lease does.
      signal.addEventListener('abort', () => fail(signal.reason));
      this.isHeld = true;
      read.wake();
      return this.until(() => !this.isHeld);
    };
    const { name, scheduler, key } = this.options;
    try {
      for (await this.until(this.hasRoom); !this.hasEnded; await this.until(this.hasRoom)) {
        await (this.request = whenRoomIn(scheduler));
        const options = {
          name,
          scheduler,
          key: readsOption(scheduler, 'key') ? key : undefined,
          weight: readsOption(scheduler, 'weight') ? NO_WEIGHT : undefined,
        };
        if (!this.hasEnded) await (this.request = Task.run(hold, options));
      }
    } catch (error) {
      fail(error);
    }
    return read.done;
  }

  // A consumer that needs only the CPU makes room within the turn, which saves a trip to the scheduler.
  private releaseIfStillFull(): void {
    if (this.isCheckDue) return;
    this.isCheckDue = true;
    postNextTurn(() => {
      this.isCheckDue = false;
      if (this.hasRoom()) return;
      this.isHeld = false;
      this.notify?.();
    }, undefined);
  }

  private async until(condition: () => boolean): Promise<void> {
    while (!this.hasEnded && !condition()) {
      await new Promise<void>((resolve) => (this.notify = resolve));
    }
  }
}
