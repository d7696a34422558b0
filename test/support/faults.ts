import { unobservedFaults$ } from 'taskloom';
import { idle } from './turns.js';

const reported = [];
let subscription;

export function watchUnobserved() {
  subscription ??= unobservedFaults$.subscribe((report) => reported.push(report));
}

/** Leaves `unobservedFaults$` without a subscriber until the next test. */
export function stopWatchingUnobserved() {
  subscription?.unsubscribe();
  subscription = undefined;
}

/** Waits for reports that are due, and returns their errors. A test declares them by taking them. */
export async function takeUnobserved() {
  await idle();
  return reported.splice(0).map(({ error }) => error);
}
