import type { Job } from './job-queue.js';

/** Decides when ready jobs run. The functions in `run-loop.ts` say what each method promises. */
export interface JobRunner {
  readonly isIdle: boolean;
  /** True if the next job would be the first of a new microtask, and would keep its async context. */
  readonly startsMicrotask?: boolean;
  post<A>(job: Job<A>, argument: A): void;
  postLast<A>(job: Job<A>, argument: A): void;
  postInOrder<A>(job: Job<A>, argument: A): void;
  postNextTurn<A>(job: Job<A>, argument: A): void;
  mayContinue?(): boolean;
  argumentsOf<A>(job: Job<A>): A[];
}
