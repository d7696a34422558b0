import {
  atomically,
  checkBody,
  checkTaskOptions,
  requireCell,
  TaskDriver,
  whenSettled,
  type Task,
  type TaskBody,
  type TaskOptions,
  type WaitOptions,
} from '../core/index.js';
import { startWait, WaitQueue } from './wait-queue.js';

/** The right to go ahead, from a `Semaphore` or a `Mutex`. Disposing it releases it. */
export interface Permit extends Disposable {
  /** Gives the permit back. Does nothing the second time. */
  release(): void;
}

class Grant implements Permit {
  readonly #holders: Map<Permit, Task<unknown>>;
  readonly #onRelease: () => void;

  constructor(holders: Map<Permit, Task<unknown>>, onRelease: () => void) {
    this.#holders = holders;
    this.#onRelease = onRelease;
  }

  release(): void {
    if (this.#holders.delete(this)) atomically(this.#onRelease, undefined);
  }

  [Symbol.dispose](): void {
    this.release();
  }
}

/** What `Semaphore` and `Mutex` share: so many permits, and a queue for them. */
export class Permits {
  /** Each permit that is out, with the task that runs under it, or else the wait that gave it. */
  private readonly holders = new Map<Permit, Task<unknown>>();
  /** A waiter carries the task that will run under its permit, if there is one. */
  private readonly waiters = new WaitQueue<Permit, Task<unknown> | undefined>(() => ({
    text: this.wanted,
    tasks: [...this.holders.values()],
  }));

  constructor(
    private readonly limit: number,
    /** A noun phrase for what waiters want. */
    private readonly wanted: string,
  ) {}

  get available(): number {
    return this.limit - this.holders.size;
  }

  get queued(): number {
    return this.waiters.size;
  }

  acquire(call: string, options: WaitOptions | undefined): Task<Permit> {
    const wait = startWait<Permit>(call, options);
    if (!wait.isCancelRequested) this.request(wait, undefined);
    return wait.task;
  }

  tryAcquire(): Permit | undefined {
    return this.available > 0 ? this.acquire('tryAcquire', undefined).result : undefined;
  }

  run<T, P>(call: string, body: TaskBody<T, P>, options: TaskOptions | undefined): Task<T, P> {
    checkBody(call, body);
    const checked = checkTaskOptions(call, options);
    const wait = TaskDriver.forWait<Permit>({ name: call });
    const task = wait.task.continueWith<T, P>((_, context) => body(context), checked);
    // The permit is kept until the task settles, so it covers children and clean-ups too.
    whenSettled(requireCell(call, task), {
      settled() {
        if (!wait.tryCancel() && wait.task.isCompletedSuccessfully) wait.task.result.release();
      },
    });
    if (!task.isCompleted) this.request(wait, task);
    return task;
  }

  private request(wait: TaskDriver<Permit>, user: Task<unknown> | undefined): void {
    if (this.available > 0) this.grant(wait, user);
    else this.waiters.add(wait, user);
  }

  private grant(wait: TaskDriver<Permit>, user: Task<unknown> | undefined): void {
    const permit = new Grant(this.holders, this.serveNext);
    this.holders.set(permit, user ?? wait.task);
    wait.trySucceed(permit);
  }

  private readonly serveNext = (): void => {
    const next = this.waiters.take();
    if (next !== undefined) this.grant(next.driver, next.cargo);
  };
}
