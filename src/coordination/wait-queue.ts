import {
  checkOptions,
  TaskDriver,
  waitOptionRules,
  type Wait,
  type WaitDescription,
  type WaitOptions,
} from '../core/index.js';

/** Checks a user's options, and starts a wait. A signal that has aborted has already ended it. */
export function startWait<T>(call: string, options: WaitOptions | undefined): TaskDriver<T> {
  return TaskDriver.forWait(checkOptions(call, options, waitOptionRules));
}

/** A waiter's place in a queue. `C` is what it carries, such as an item to send. */
export class Place<T, C> implements Wait {
  previous: Place<T, C> | undefined = undefined;
  next: Place<T, C> | undefined = undefined;

  constructor(
    /** Unset once it has left. */
    public queue: WaitQueue<T, C> | undefined,
    readonly driver: TaskDriver<T>,
    readonly cargo: C,
    readonly describe: () => WaitDescription,
  ) {}

  detach(): void {
    this.queue?.remove(this);
  }
}

/**
 * Waiters in order of arrival, in a linked list so that one that gives up leaves in constant time.
 * Serving one can run users' code, so owners change their state and serve inside `atomically`.
 */
export class WaitQueue<T, C = void> {
  size = 0;
  private first: Place<T, C> | undefined = undefined;
  private last: Place<T, C> | undefined = undefined;

  constructor(readonly describe: () => WaitDescription) {}

  /** Does nothing if the wait has already ended. */
  add(driver: TaskDriver<T>, cargo: C): void {
    const place = new Place(this, driver, cargo, this.describe);
    if (!driver.waitFor(place)) return;
    place.previous = this.last;
    if (this.last === undefined) this.first = place;
    else this.last.next = place;
    this.last = place;
    this.size++;
  }

  remove(place: Place<T, C>): void {
    const { previous, next } = place;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
    place.queue = place.previous = place.next = undefined;
    this.size--;
  }

  /** Removes the first waiter that has not given up. */
  take(): Place<T, C> | undefined {
    for (let place; (place = this.first) !== undefined;) {
      this.remove(place);
      if (!hasGivenUp(place)) return place;
    }
    return undefined;
  }

  /** Makes `size` exact: word of a cancel can still be on its way to the queue. */
  prune(): void {
    for (let place = this.first, next; place !== undefined; place = next) {
      next = place.next;
      if (hasGivenUp(place)) this.remove(place);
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
