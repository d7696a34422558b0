import { inMacrotask, inMicrotask } from './host.js';
import type { Job } from './job-queue.js';
import type { JobRunner } from './job-runner.js';

interface Posted {
  readonly job: Job<never>;
  readonly argument: unknown;
}

/**
 * For hosts where a callback belongs to one request or test, and is dropped when that ends. A turn that
 * jobs shared could be lost, or could run one request's job inside another, so each job has its own.
 * For the same reason there are no time slices: a job that waited for the next one could be lost.
 */
export class RequestRunner implements JobRunner {
  // Jobs for the next turn are not listed, as one whose request has ended would stay for ever.
  readonly #ready = new Set<Posted>();

  get isIdle(): boolean {
    return this.#ready.size === 0;
  }

  post<A>(job: Job<A>, argument: A): void {
    const posted = { job, argument };
    this.#ready.add(posted);
    inMicrotask(() => {
      this.#ready.delete(posted);
      job(argument);
    });
  }

  postLast<A>(job: Job<A>, argument: A): void {
    this.post(job, argument);
  }

  postInOrder<A>(job: Job<A>, argument: A): void {
    this.post(job, argument);
  }

  postNextTurn<A>(job: Job<A>, argument: A): void {
    inMacrotask(() => this.post(job, argument));
  }

  argumentsOf<A>(job: Job<A>): A[] {
    return [...this.#ready].filter((each) => each.job === job).map((each) => each.argument as A);
  }
}
