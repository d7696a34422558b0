import {
  checkOptions,
  TaskDriver,
  waitOptionRules,
  type Wait,
  type WaitDescription,
  type WaitOptions,
} from '../core/index.js';
import { LinkedList } from '../containers/index.js';

/** Checks a user's options, and starts a wait. A signal that has aborted has already ended it. */
export function startWait<T>(call: string, options: WaitOptions | undefined): TaskDriver<T> {
  return TaskDriver.forWait(checkOptions(call, options, waitOptionRules));
}

/** A waiter's place in a queue. `C` is what it carries, such as an item to send. */
export class Place<T, C> implements Wait {
  previous: Place<T, C> | undefined = undefined;
  next: Place<T, C> | undefined = undefined;

  constructor(
    private readonly places: LinkedList<Place<T, C>>,
    readonly driver: TaskDriver<T>,
    readonly cargo: C,
    readonly describe: () => WaitDescription,
  ) {}

  detach(): void {
    this.places.remove(this);
  }
}

/**
 * Waiters in order of arrival, in a linked list so that one that gives up leaves in constant time.
 * Serving one can run users' code, so owners change their state and serve inside `atomically`.
 */
export class WaitQueue<T, C = void> {
  private readonly places = new LinkedList<Place<T, C>>();

  constructor(readonly describe: () => WaitDescription) {}

  get size(): number {
    return this.places.size;
  }

  /** Does nothing if the wait has already ended. */
  add(driver: TaskDriver<T>, cargo: C): void {
    const place = new Place(this.places, driver, cargo, this.describe);
    if (driver.waitFor(place)) this.places.push(place);
  }

  /** Removes the first waiter that has not given up. */
  take(): Place<T, C> | undefined {
    for (let place; (place = this.places.first) !== undefined;) {
      this.places.remove(place);
      if (!hasGivenUp(place)) return place;
    }
    return undefined;
  }

  /** Makes `size` exact: word of a cancel can still be on its way to the queue. */
  prune(): void {
    for (let place = this.places.first, next; place !== undefined; place = next) {
      next = place.next;
      if (hasGivenUp(place)) this.places.remove(place);
    }
  }

  succeedAll(result: T): void {
    while (this.size > 0) this.take()?.driver.trySucceed(result);
  }

  failAll(errorOf: () => unknown): void {
    while (this.size > 0) this.take()?.driver.tryFail(errorOf());
  }
}

function hasGivenUp<T, C>({ driver }: Place<T, C>): boolean {
  return driver.isCancelRequested || driver.task.isCompleted;
}
