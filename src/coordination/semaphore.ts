import {
  check,
  checkOptions,
  rules,
  type Task,
  type TaskBody,
  type TaskOptions,
  type WaitOptions,
} from '../core/index.js';
import { namingRules, nounFor, type CoordinationOptions } from './naming.js';
import { Permits, type Permit } from './permits.js';

/** Lets so many callers go ahead at once. The others wait, and are served in order of arrival. */
export class Semaphore {
  readonly #permits: Permits;

  /** `permits` is how many may go ahead at once: 1 or more. */
  constructor(permits: number, options?: CoordinationOptions) {
    check('new Semaphore', 'permits', permits, rules.count);
    const { name } = checkOptions('new Semaphore', options, namingRules);
    const wanted = `a permit of ${nounFor('semaphore', name)} (${permits} of ${permits} in use)`;
    this.#permits = new Permits(permits, wanted);
  }

  /** How many permits are free. */
  get available(): number {
    return this.#permits.available;
  }

  /** How many callers are waiting. */
  get queued(): number {
    return this.#permits.queued;
  }

  /**
   * Runs `body` as a task once it has a permit, and releases that when the task settles. A cancel
   * before then ends it at once and takes no permit. `timeoutMs` counts from the start of the body.
   */
  run<T, P = unknown>(body: TaskBody<T, P>, options?: TaskOptions): Task<T, P> {
    return this.#permits.run('Semaphore.run', body, options);
  }

  /** Waits for a permit, which the caller must release. After a cancel or a time-out none is taken. */
  acquire(options?: WaitOptions): Task<Permit> {
    return this.#permits.acquire('Semaphore.acquire', options);
  }

  /** Takes a permit now. Returns `undefined` if none is free. */
  tryAcquire(): Permit | undefined {
    return this.#permits.tryAcquire();
  }
}
