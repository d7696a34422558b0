import { inMacrotask, inMicrotask, JobQueue, type Job, type JobRunner } from '../../core/index.js';

// A slice counts jobs instead of time, so that the same choices always give the same run.
const JOBS_PER_SLICE = 1000;

/** Picks which of `count` ready jobs goes next, or none, to end the slice as if its time were up. */
export type PickJob = (count: number) => number | undefined;

interface Ready {
  readonly job: Job;
  readonly argument: unknown;
}

/** Stands in for the run loop, and runs ready jobs in whatever order `pick` chooses. */
export class ShuffledRunner implements JobRunner {
  private readonly ready: Ready[] = [];
  private readonly nextTurn = new JobQueue();
  private readonly last = new JobQueue();
  /** Each has a stand-in among the ready jobs, which runs whichever of them is oldest. */
  private readonly inOrder = new JobQueue();
  private draining = false;
  private paused = false;
  private turnRequested = false;
  private jobsInSlice = 0;

  constructor(private readonly pick: PickJob) {}

  get isIdle(): boolean {
    return this.ready.length === 0 && this.nextTurn.size === 0;
  }

  post<A>(job: Job<A>, argument: A): void {
    this.ready.push({ job: job as Job, argument });
    if (this.draining) return;
    this.draining = true;
    inMicrotask(() => this.drain());
  }

  postLast<A>(job: Job<A>, argument: A): void {
    if (this.draining) this.last.push(job, argument);
    else this.post(job, argument);
  }

  postInOrder<A>(job: Job<A>, argument: A): void {
    this.inOrder.push(job, argument);
    this.post((queue) => queue.runNext(), this.inOrder);
  }

  postNextTurn<A>(job: Job<A>, argument: A): void {
    this.nextTurn.push(job, argument);
    this.requestTurn();
  }

  argumentsOf<A>(job: Job<A>): A[] {
    const ready = this.ready.filter((each) => each.job === job).map((each) => each.argument as A);
    return [...ready, ...this.inOrder.argumentsOf(job), ...this.nextTurn.argumentsOf(job)];
  }

  /** Gives the jobs that are left to another runner. */
  handOver(next: JobRunner): void {
    for (const { job, argument } of this.ready.splice(0)) next.post(job, argument);
    this.last.moveAll((job, argument) => next.post(job, argument));
    this.nextTurn.moveAll((job, argument) => next.postNextTurn(job, argument));
  }

  private drain(): void {
    const { ready } = this;
    if (ready.length === 0) return;
    const picked = ++this.jobsInSlice % JOBS_PER_SLICE === 0 ? undefined : this.pick(ready.length);
    if (picked === undefined) {
      this.paused = true;
      this.requestTurn();
      return;
    }
    const [{ job, argument }] = ready.splice(picked, 1) as [Ready];
    try {
      job(argument);
    } finally {
      if (ready.length === 0) this.last.moveAll((later, given) => this.post(later, given));
      this.draining = ready.length > 0;
      if (this.draining) inMicrotask(() => this.drain());
    }
  }

  private requestTurn(): void {
    if (this.turnRequested) return;
    this.turnRequested = true;
    inMacrotask(() => {
      this.turnRequested = false;
      this.nextTurn.moveAll((job, argument) => this.post(job, argument));
      if (this.paused) inMicrotask(() => this.drain());
      this.paused = false;
    });
  }
}
