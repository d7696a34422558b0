import { TaskDriver, type Task, type WaitDescription, type WaitOptions } from '../core/index.js';
import { Heap, type HeapItem } from '../containers/index.js';

interface Waiting extends HeapItem {
  readonly driver: TaskDriver<void>;
  readonly arrival: number;
}

/** Callers who wait for a scheduler to reach some state, in order of arrival. */
export class WaitList {
  private readonly waiting = new Heap<Waiting>((a, b) => a.arrival < b.arrival);
  private arrivals = 0;

  constructor(
    private readonly describe: () => WaitDescription,
    private readonly onLeave?: () => void,
  ) {}

  get isEmpty(): boolean {
    return this.waiting.first === undefined;
  }

  /** `options` has been checked. */
  add(options: WaitOptions): Task<void> {
    const driver = TaskDriver.forWait<void>(options);
    const waiting: Waiting = { index: -1, driver, arrival: this.arrivals++ };
    const detach = (): void => {
      this.waiting.remove(waiting);
      this.onLeave?.();
    };
    if (driver.waitFor({ detach, describe: this.describe })) this.waiting.place(waiting);
    return driver.task;
  }

  /** Removes the longest waiter, for the caller to settle. */
  take(): TaskDriver<void> | undefined {
    const { first } = this.waiting;
    if (first !== undefined) this.waiting.remove(first);
    return first?.driver;
  }
}
