import { JobQueue } from '../runtime/job-queue.js';

const pending = new JobQueue();
let propagating = false;

/**
 * Runs `step` now, or, from inside another step, before the outermost one returns.
 * Chains of any length therefore move synchronously and in constant stack.
 */
export function propagate<A>(step: (argument: A) => void, argument: A): void {
  if (propagating) {
    pending.push(step, argument);
    return;
  }
  propagating = true;
  try {
    step(argument);
    while (pending.size > 0) pending.runNext();
  } finally {
    propagating = false;
  }
}

/** Runs `step` now, and holds back whatever it propagates until it has returned. */
export function atomically<A>(step: (argument: A) => void, argument: A): void {
  if (propagating) step(argument);
  else propagate(step, argument);
}
