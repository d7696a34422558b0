import { inMacrotask, inMicrotask, realElapsed } from './host.js';
import { JobQueue, type Job } from './job-queue.js';
import type { JobRunner } from './job-runner.js';

const SLICE_MS = 10;
const MAX_BATCH = 64;
const QUICK_BATCH_MS = 0.25;

/** Runs jobs in microtasks, in order, and gives the event loop a turn after each time slice. */
export class SlicedRunner implements JobRunner {
  readonly #ready = new JobQueue();
  readonly #nextTurn = new JobQueue();
  #draining = false;
  /** Set while jobs wait for the next turn. */
  #resume: (() => void) | undefined = undefined;
  #turnRequested = false;
  #inSlice = false;
  #sliceStart = 0;
  #batchStart = 0;
  #batchSize = 1;
  #jobsInBatch = 0;

  get isIdle(): boolean {
    return this.#ready.size === 0 && this.#nextTurn.size === 0;
  }

  get startsMicrotask(): boolean {
    return !this.#draining;
  }

  post<A>(job: Job<A>, argument: A): void {
    this.#ready.push(job, argument);
    if (this.#draining) return;
    this.#draining = true;
    inMicrotask(this.#drain);
  }

  postLast<A>(job: Job<A>, argument: A): void {
    this.post(job, argument);
  }

  postInOrder<A>(job: Job<A>, argument: A): void {
    this.post(job, argument);
  }

  postNextTurn<A>(job: Job<A>, argument: A): void {
    this.#nextTurn.push(job, argument);
    this.#requestTurn();
  }

  mayContinue(): boolean {
    return this.#ready.size === 0 && this.#jobsInBatch++ < this.#batchSize;
  }

  argumentsOf<A>(job: Job<A>): A[] {
    return [...this.#ready.argumentsOf(job), ...this.#nextTurn.argumentsOf(job)];
  }

  /** True if the jobs that are ready must wait for the next turn. */
  #sliceIsOver(): boolean {
    if (!this.#inSlice) this.#startSlice();
    if (this.#jobsInBatch < this.#batchSize) return false;
    // Reading the clock costs as much as a small task, so it is read once a batch. Batches grow
    // while jobs are quick, and fall back to one job when they are not.
    const now = realElapsed();
    const wasQuick = now - this.#batchStart < QUICK_BATCH_MS;
    this.#batchSize = wasQuick ? Math.min(this.#batchSize * 2, MAX_BATCH) : 1;
    this.#batchStart = now;
    this.#jobsInBatch = 0;
    return now - this.#sliceStart >= SLICE_MS;
  }

  #startSlice(): void {
    this.#inSlice = true;
    this.#sliceStart = this.#batchStart = realElapsed();
    this.#batchSize = 1;
    this.#jobsInBatch = 0;
    this.#requestTurn();
  }

  readonly #drain = (): void => {
    const ready = this.#ready;
    if (this.#sliceIsOver()) {
      // A reaction that is added here keeps the async context that the first job is owed.
      void new Promise<void>((resolve) => (this.#resume = resolve)).then(this.#drain);
      this.#requestTurn();
      return;
    }
    try {
      while (ready.size > 0 && this.#jobsInBatch < this.#batchSize) {
        this.#jobsInBatch++;
        ready.runNext();
      }
    } finally {
      // A fresh microtask lets the batch's promise reactions run, so their time is counted too.
      this.#draining = ready.size > 0;
      if (this.#draining) inMicrotask(this.#drain);
    }
  };

  #requestTurn(): void {
    if (this.#turnRequested) return;
    this.#turnRequested = true;
    inMacrotask(() => this.#startTurn());
  }

  #startTurn(): void {
    this.#turnRequested = this.#inSlice = false;
    this.#nextTurn.moveAll((job, argument) => this.post(job, argument));
    this.#resume?.();
    this.#resume = undefined;
  }
}
