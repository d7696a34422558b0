import {
  checkBody,
  createCall,
  deferCall,
  GiveWayCounter,
  requests,
  rules,
  startTask,
  TaskDriver,
  WaitQueue,
  whenSettled,
  type OptionRules,
  type Task,
  type TaskBody,
  type TaskOptions,
  type WaitOptions,
} from '../core/index.js';
import { warnOfSchedulerOptions } from './unused-options.js';

/** A hold on a `Semaphore` or a `Mutex`. Disposing it releases it. */
export interface Permit extends Disposable {
  /** Gives back all that was acquired. Does nothing the second time. */
  release(): void;
}

/** Options for waiting for a `Mutex` or a `Semaphore`. */
export interface LockOptions extends WaitOptions {
  /** Waiters with a higher priority go first, and equal ones in order of arrival. Default: 0. */
  priority?: number | undefined;
}

export const lockOptionRules: OptionRules<LockOptions> = {
  signal: rules.signal,
  timeoutMs: rules.durationMs,
  priority: rules.finite,
};

const FIXES = {
  weight: 'To take several permits of a Semaphore, use permits',
  key: 'For a limit on each key, use a LimitedScheduler with concurrencyPerKey',
};

class HeldPermit implements Permit {
  readonly #pool: PermitPool;
  readonly #count: number;

  constructor(pool: PermitPool, count: number) {
    this.#pool = pool;
    this.#count = count;
  }

  release(): void {
    this.#pool.release(this, this.#count);
  }

  [Symbol.dispose](): void {
    this.release();
  }
}

interface PermitRequest {
  readonly count: number;
  /** The task that will run under the permit, if it is for `run`. */
  readonly task: Task<unknown> | undefined;
}

/** What `Semaphore` and `Mutex` share: so many permits, and a queue for them. Options are checked. */
export class PermitPool {
  /** Each permit that is out, with the task that runs under it, or else the wait that gave it. */
  private readonly holders = new Map<Permit, Task<unknown>>();
  private readonly calls = new GiveWayCounter();
  private readonly waiters: WaitQueue<Permit, PermitRequest> = new WaitQueue({
    describe: ({ count }) => ({ text: this.describe(count), tasks: [...this.holders.values()] }),
    tryServe: ({ driver, value }) => this.tryGrant(driver, value),
    // A large request holds back smaller ones behind it, which may fit once it has left.
    gaveUp: () => this.waiters.serve(),
  });

  constructor(
    public available: number,
    /** A noun phrase for so many permits. */
    private readonly describe: (count: number) => string,
  ) {}

  get queued(): number {
    return this.waiters.size;
  }

  acquire(count: number, options: LockOptions): Task<Permit> {
    const wait = TaskDriver.forWait<Permit>(options);
    if (!wait.isCancelRequested) this.request(wait, { count, task: undefined }, options.priority);
    return this.calls.countFor(wait.task);
  }

  tryAcquire(count: number): Permit | undefined {
    if (this.waiters.size > 0 || this.available < count) return undefined;
    const wait = TaskDriver.forWait<Permit>({});
    this.tryGrant(wait, { count, task: undefined });
    return wait.task.result;
  }

  run<T, P>(call: string, body: TaskBody<T, P>, count: number, options: TaskOptions): Task<T, P> {
    checkBody(call, body);
    warnOfSchedulerOptions(call, options, FIXES);
    const wait = TaskDriver.forWait<Permit>({ name: call });
    const task = createCall((_, context) => body(context), undefined, options) as Task<T, P>;
    deferCall(task, {
      detach: () => undefined,
      describe: () => ({ text: 'its antecedent', tasks: [wait.task] }),
    });
    whenSettled(wait.task, {
      settled() {
        if (!task.isCompleted) startTask(task, false);
      },
    });
    // The permit is kept until the task settles, so it covers children and clean-ups too.
    whenSettled(task, {
      settled() {
        if (!wait.tryCancel() && wait.task.isCompletedSuccessfully) wait.task.result.release();
      },
    });
    if (!task.isCompleted) this.request(wait, { count, task }, options.priority);
    return task;
  }

  release(permit: Permit, count: number): void {
    if (!this.holders.delete(permit)) return;
    requests.sharing?.letGo(permit);
    this.available += count;
    this.waiters.serve();
  }

  private request(wait: TaskDriver<Permit>, request: PermitRequest, priority?: number): void {
    if (this.waiters.size === 0 && this.tryGrant(wait, request)) return;
    this.waiters.add(wait, request, priority);
    if (this.available > 0) this.waiters.serve();
  }

  private tryGrant(wait: TaskDriver<Permit>, { count, task }: PermitRequest): boolean {
    if (this.available < count) return false;
    const permit = new HeldPermit(this, count);
    this.available -= count;
    this.holders.set(permit, task ?? wait.task);
    requests.sharing?.hold(wait.task, permit, permit.release.bind(permit));
    wait.trySucceed(permit);
    return true;
  }
}
