import {
  checkOptions,
  checkTaskOptions,
  type Task,
  type TaskBody,
  type TaskOptions,
} from '../core/index.js';
import { namingRules, nounFor, type CoordinationOptions } from './naming.js';
import { lockOptionRules, PermitPool, type LockOptions, type Permit } from './permit-pool.js';

/**
 * Lets one caller go ahead at a time. The others wait, by `priority` and then in order of arrival.
 * It is not re-entrant: a holder that waits for it again waits for ever.
 *
 * @example
 * ```ts
 * import { Mutex, Task } from 'taskloom';
 *
 * const mutex = new Mutex();
 * let balance = 0;
 * const deposit = (amount: number) =>
 *   mutex.run(async () => {
 *     const before = balance;
 *     await Task.delay(1);
 *     balance = before + amount;
 *   });
 * await Promise.all([deposit(1), deposit(2)]);
 * console.log(balance); // 3
 * ```
 */
export class Mutex {
  readonly #pool: PermitPool;

  /** It starts unlocked. */
  constructor(options?: CoordinationOptions) {
    const noun = nounFor('mutex', checkOptions('new Mutex', options, namingRules).name);
    this.#pool = new PermitPool(1, () => noun);
  }

  /** True while someone holds it. */
  get isLocked(): boolean {
    return this.#pool.available === 0;
  }

  /** How many callers are waiting. */
  get queued(): number {
    return this.#pool.queued;
  }

  /**
   * Runs `body` as a task once it has the lock, and unlocks when the task settles: after its
   * children, its clean-ups and a body that ignores a cancel. Until it has the lock the task is
   * `waitingForActivation`, and a cancel ends it at once. `timeoutMs` counts from the start of the
   * body; to limit the wait too, pass a `signal`.
   */
  run<T, P = unknown>(body: TaskBody<T, P>, options?: TaskOptions): Task<T, P> {
    return this.#pool.run('Mutex.run', body, 1, checkTaskOptions('Mutex.run', options));
  }

  /** Waits for the lock, which the caller must release. After a cancel or a time-out it is not held. */
  acquire(options?: LockOptions): Task<Permit> {
    return this.#pool.acquire(1, checkOptions('Mutex.acquire', options, lockOptionRules));
  }

  /** Takes the lock now. Returns `undefined` if it is held. */
  tryAcquire(): Permit | undefined {
    return this.#pool.tryAcquire(1);
  }
}
