import { LinkedList, type Linked } from '../containers/index.js';

/**
 * What happens to a run that comes while `concurrency` others are going.
 *
 * - `merge`, `concat`: it waits its turn. They differ only in their default `concurrency`.
 * - `switch`: it cancels the oldest, and starts.
 * - `exhaust`: it is canceled, and never starts.
 * - `latest`: it waits, and cancels any other that waits.
 * - `join`: it shares the outcome of the one that is going.
 */
export type RunPolicy = 'merge' | 'concat' | 'switch' | 'exhaust' | 'latest' | 'join';

export interface PolicyLimits {
  readonly policy: RunPolicy;
  readonly concurrency: number;
}

/** One piece of work under a policy. Its owner calls `PolicyQueue.remove` once it has ended. */
export interface PolicyRun<Run> extends Linked<Run> {
  /** It begins `outside`, and only the queue changes it. */
  place: 'outside' | 'waiting' | 'going';
  /** It has ended or been asked to stop, but still holds its slot. */
  readonly isEnding: boolean;
  start(): void;
  /** The policy has given up on it, and it has left the queue. It may or may not have started. */
  drop(): void;
}

/** Holds the runs that wait, and decides which is first. */
export interface WaitingRuns<Run> {
  readonly size: number;
  readonly first: Run | undefined;
  push(run: Run): void;
  remove(run: Run): void;
  toArray(): Run[];
}

/**
 * Decides which runs start, wait or are dropped: the mechanism of the task operators and of
 * `TaskRunner`. `start` and `drop` can run users' code, which may add more runs, so the lists are
 * always brought up to date before either is called.
 */
export class PolicyQueue<Run extends PolicyRun<Run>> {
  private readonly going = new LinkedList<Run>();
  private isStarting = false;

  constructor(
    public limits: PolicyLimits,
    private readonly waiting: WaitingRuns<Run> = new LinkedList<Run>(),
  ) {}

  get isEmpty(): boolean {
    return this.going.size + this.waiting.size === 0;
  }

  /** Under `join`, ask `findShared` first: a run that is added waits its turn. */
  add(run: Run): void {
    const { policy, concurrency } = this.limits;
    if (this.waiting.size === 0 && this.going.size < concurrency) this.start(run);
    else if (policy === 'switch') this.replaceOldest(run);
    else if (policy === 'exhaust' && this.findShared() !== undefined) run.drop();
    else this.wait(run, policy === 'latest' ? this.waiting.first : undefined);
  }

  /** The newest run, if every slot is taken. One that is ending is no reason to refuse another. */
  findShared(): Run | undefined {
    const { concurrency } = this.limits;
    if (this.going.size + this.waiting.size < concurrency) return undefined;
    const live = this.toArray().filter((run) => !run.isEnding);
    return live.length < concurrency ? undefined : live.at(-1);
  }

  /** Takes a run out. Follow it with `startWaiting`. */
  remove(run: Run): void {
    if (run.place === 'going') this.going.remove(run);
    else if (run.place === 'waiting') this.waiting.remove(run);
    run.place = 'outside';
  }

  /** Fills the free slots. Runs that end as they start do not deepen the stack. */
  startWaiting(): void {
    if (this.isStarting) return;
    this.isStarting = true;
    for (let run; this.going.size < this.limits.concurrency && (run = this.waiting.first);) {
      this.waiting.remove(run);
      this.start(run);
    }
    this.isStarting = false;
  }

  /** Those that are going, and then those that wait. */
  toArray(): Run[] {
    return this.going.toArray().concat(this.waiting.toArray());
  }

  private start(run: Run, replaced?: Run): void {
    run.place = 'going';
    this.going.push(run);
    replaced?.drop();
    if (run.place === 'going') run.start();
  }

  private replaceOldest(run: Run): void {
    const oldest = this.going.first;
    if (oldest !== undefined) this.remove(oldest);
    this.start(run, oldest);
  }

  private wait(run: Run, replaced: Run | undefined): void {
    if (replaced !== undefined) this.remove(replaced);
    run.place = 'waiting';
    this.waiting.push(run);
    replaced?.drop();
  }
}
