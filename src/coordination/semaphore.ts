import {
  check,
  checkOptions,
  numberRule,
  rules,
  taskOptionRules,
  type OptionRules,
  type Task,
  type TaskBody,
  type TaskOptions,
} from '../core/index.js';
import { namingRules, nounFor, type CoordinationOptions } from './naming.js';
import { lockOptionRules, PermitPool, type LockOptions, type Permit } from './permit-pool.js';

/** How much of a `Semaphore` a caller takes. */
export interface PermitOptions {
  /** How many permits to take, all at once: from 1 to as many as the semaphore has. Default: 1. */
  permits?: number | undefined;
}

/**
 * Lets so many callers go ahead at once. The others wait, by `priority` and then in order of
 * arrival. Nobody overtakes a waiter that needs more permits than are free, so it cannot starve.
 *
 * @example
 * ```ts
 * import { Semaphore, Task } from 'taskloom';
 *
 * const megabytes = new Semaphore(100);
 * const resize = (size: number) => megabytes.run(() => Task.delay(size), { permits: size });
 * await Promise.all([resize(60), resize(30), resize(50)]); // The third waits for room.
 * ```
 */
export class Semaphore {
  readonly #pool: PermitPool;
  readonly #permitRules: OptionRules<PermitOptions>;
  readonly #acquireRules: OptionRules<LockOptions & PermitOptions>;
  readonly #runRules: OptionRules<TaskOptions & PermitOptions>;

  /** `permits` is how many may go ahead at once: 1 or more. */
  constructor(permits: number, options?: CoordinationOptions) {
    check('new Semaphore', 'permits', permits, rules.count);
    const noun = nounFor('semaphore', checkOptions('new Semaphore', options, namingRules).name);
    this.#pool = new PermitPool(permits, (count) => {
      const wanted = count === 1 ? 'a permit' : `${count} permits`;
      return `${wanted} of ${noun} (${permits - this.available} of ${permits} in use)`;
    });
    this.#permitRules = {
      permits: numberRule(
        `a whole number from 1 to ${permits}, which is all that the semaphore has`,
        (count) => Number.isInteger(count) && count >= 1 && count <= permits,
      ),
    };
    this.#acquireRules = { ...lockOptionRules, ...this.#permitRules };
    this.#runRules = { ...taskOptionRules, ...this.#permitRules };
  }

  /** How many permits are free. */
  get available(): number {
    return this.#pool.available;
  }

  /** How many callers are waiting. */
  get queued(): number {
    return this.#pool.queued;
  }

  /**
   * Runs `body` as a task once it has its permits, and releases them when the task settles: after
   * its children, its clean-ups and a body that ignores a cancel. Until it has them the task is
   * `waitingForActivation`, and a cancel ends it at once. `timeoutMs` counts from the start of the
   * body; to limit the wait too, pass a `signal`.
   */
  run<T, P = unknown>(body: TaskBody<T, P>, options?: TaskOptions & PermitOptions): Task<T, P> {
    const { permits = 1, ...rest } = checkOptions('Semaphore.run', options, this.#runRules);
    return this.#pool.run('Semaphore.run', body, permits, rest);
  }

  /** Waits for permits, which the caller must release. After a cancel or a time-out none is taken. */
  acquire(options?: LockOptions & PermitOptions): Task<Permit> {
    const checked = checkOptions('Semaphore.acquire', options, this.#acquireRules);
    return this.#pool.acquire(checked.permits ?? 1, checked);
  }

  /** Takes permits now. Returns `undefined` if too few are free, or if anyone is waiting. */
  tryAcquire(options?: PermitOptions): Permit | undefined {
    const { permits = 1 } = checkOptions('Semaphore.tryAcquire', options, this.#permitRules);
    return this.#pool.tryAcquire(permits);
  }
}
