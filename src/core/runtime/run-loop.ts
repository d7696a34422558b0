import { promisesCarryContext } from './async-context.js';
import { mayDropCallbacks } from './host.js';
import type { Job } from './job-queue.js';
import { SlicedRunner } from './sliced-runner.js';
import type { JobRunner } from './job-runner.js';
import { RequestRunner } from './request-runner.js';

let runner: JobRunner = mayDropCallbacks() ? new RequestRunner() : new SlicedRunner();

/**
 * Runs `job` in a microtask, first in, first out. After 10 ms of jobs the rest wait for the next
 * turn of the event loop, so that timers and I/O get in. A job must not throw.
 */
export function post<A>(job: Job<A>, argument: A): void {
  runner.post(job, argument);
}

/** As `post`, but behind the jobs that are ready now, even under `explore`. */
export function postLast<A>(job: Job<A>, argument: A): void {
  runner.postLast(job, argument);
}

/** As `post`, but such jobs never pass each other, even under `explore`. */
export function postInOrder<A>(job: Job<A>, argument: A): void {
  runner.postInOrder(job, argument);
}

/** As `post`, but behind pending I/O. */
export function postNextTurn<A>(job: Job<A>, argument: A): void {
  runner.postNextTurn(job, argument);
}

/**
 * For a job with many small pieces of work: true if it may do the next one at once, because a job
 * that it posted for that piece would run next anyway.
 */
export function mayContinue(): boolean {
  return runner.mayContinue?.() === true;
}

/** True if a job that is posted now will run in the caller's async context, with no need to capture it. */
export function postCarriesContext(): boolean {
  return runner.startsMicrotask === true && promisesCarryContext();
}

/** The arguments that `job` is still to be run with. */
export function postedArguments<A>(job: Job<A>): A[] {
  return runner.argumentsOf(job);
}

/** True when no job is waiting to run. Virtual time moves only then. */
export function isRunLoopIdle(): boolean {
  return runner.isIdle;
}

/** Gives later jobs to another runner, and returns the one that it replaced. */
export function swapJobRunner(next: JobRunner): JobRunner {
  const previous = runner;
  runner = next;
  return previous;
}
