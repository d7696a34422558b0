import {
  checkOptions,
  type Task,
  type TaskBody,
  type TaskOptions,
  type WaitOptions,
} from '../core/index.js';
import { namingRules, nounFor, type CoordinationOptions } from './naming.js';
import { Permits, type Permit } from './permits.js';

/**
 * Lets one caller go ahead at a time, in order of arrival. It is not re-entrant: a holder that
 * waits for it again waits for ever.
 */
export class Mutex {
  readonly #permits: Permits;

  constructor(options?: CoordinationOptions) {
    const { name } = checkOptions('new Mutex', options, namingRules);
    this.#permits = new Permits(1, nounFor('mutex', name));
  }

  /** True while someone holds it. */
  get isLocked(): boolean {
    return this.#permits.available === 0;
  }

  /** How many callers are waiting. */
  get queued(): number {
    return this.#permits.queued;
  }

  /**
   * Runs `body` as a task once it has the lock, and unlocks when the task settles. A cancel before
   * then ends it at once and takes no lock. `timeoutMs` counts from the start of the body.
   */
  run<T, P = unknown>(body: TaskBody<T, P>, options?: TaskOptions): Task<T, P> {
    return this.#permits.run('Mutex.run', body, options);
  }

  /** Waits for the lock, which the caller must release. After a cancel or a time-out it is not held. */
  acquire(options?: WaitOptions): Task<Permit> {
    return this.#permits.acquire('Mutex.acquire', options);
  }

  /** Takes the lock now. Returns `undefined` if it is held. */
  tryAcquire(): Permit | undefined {
    return this.#permits.tryAcquire();
  }
}
