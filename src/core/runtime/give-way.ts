// A loop that awaits only things that are ready never leaves the microtask queue, so timers and I/O
// would wait for ever. The run loop knows when its time slice is over, so such loops pass through it.
import { post } from './run-loop.js';

let pass: Promise<void> | undefined;

/** Resolves behind the jobs that are ready, and behind timers and I/O if those are due a turn. */
export function giveWay(): Promise<void> {
  return (pass ??= new Promise((resolve) => post(endPass, resolve)));
}

/** The pass through the run loop that is under way, if any. */
export function pendingPass(): Promise<void> | undefined {
  return pass;
}

function endPass(resolve: () => void): void {
  pass = undefined;
  resolve();
}
