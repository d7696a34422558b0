import {
  check,
  checkOptions,
  GiveWayCounter,
  InvalidTaskStateError,
  rules,
  WaitQueue,
  type Task,
  type WaitOptions,
} from '../core/index.js';
import { namingRules, nounFor, type CoordinationOptions } from './naming.js';
import { startWait } from './start-wait.js';

/**
 * Holds its waiters until it has been signaled so many times. It can be reset and used again.
 *
 * @example
 * ```ts
 * import { CountdownEvent } from 'taskloom';
 *
 * const ready = new CountdownEvent(2);
 * setTimeout(() => ready.signal(), 1);
 * setTimeout(() => ready.signal(), 2);
 * await ready.wait({ timeoutMs: 5000 });
 * ```
 */
export class CountdownEvent {
  readonly #noun: string;
  readonly #waiters = new WaitQueue<void>({
    describe: () => ({ text: `${this.#noun} to reach 0 (it is at ${this.#currentCount})` }),
  });
  readonly #calls = new GiveWayCounter();
  #initialCount: number;
  #currentCount: number;

  /** `count` is how many signals it waits for. With 0 it starts set. */
  constructor(count: number, options?: CoordinationOptions) {
    check('new CountdownEvent', 'count', count, rules.countOrZero);
    const { name } = checkOptions('new CountdownEvent', options, namingRules);
    this.#noun = nounFor('countdown', name);
    this.#initialCount = this.#currentCount = count;
  }

  /** The count that `reset()` goes back to. */
  get initialCount(): number {
    return this.#initialCount;
  }

  /** How many signals are still to come. */
  get currentCount(): number {
    return this.#currentCount;
  }

  /** True once the count is 0. */
  get isSet(): boolean {
    return this.#currentCount === 0;
  }

  /**
   * Counts down by `count` (default: 1), and returns true if that set it. Throws
   * `InvalidTaskStateError` if it would go below 0.
   */
  signal(count = 1): boolean {
    check('CountdownEvent.signal', 'count', count, rules.count);
    const left = this.#currentCount - count;
    if (left < 0) {
      throw new InvalidTaskStateError(
        `CountdownEvent.signal: ${this.#noun} is at ${this.#currentCount}, so it cannot go down by ${count}. Call addCount or reset first.`,
      );
    }
    this.#setCount(left);
    return left === 0;
  }

  /** Counts up by `count` (default: 1). Throws `InvalidTaskStateError` if it is already set. */
  addCount(count = 1): void {
    check('CountdownEvent.addCount', 'count', count, rules.count);
    if (this.isSet) {
      throw new InvalidTaskStateError(
        `CountdownEvent.addCount: ${this.#noun} has already reached 0. Call reset to use it again.`,
      );
    }
    this.#currentCount += count;
  }

  /** Starts again from `count` (default: `initialCount`). Those who are waiting go on waiting. */
  reset(count: number = this.#initialCount): void {
    check('CountdownEvent.reset', 'count', count, rules.countOrZero);
    this.#initialCount = count;
    this.#setCount(count);
  }

  /** Waits until the count is 0. A cancel or a time-out gives up only this wait. */
  wait(options?: WaitOptions): Task<void> {
    const wait = startWait<void>('CountdownEvent.wait', options);
    if (this.isSet) wait.trySucceed();
    else this.#waiters.add(wait);
    return this.#calls.countFor(wait.task);
  }

  #setCount(count: number): void {
    this.#currentCount = count;
    if (count === 0) this.#waiters.drain(({ driver }) => driver.trySucceed());
  }
}
