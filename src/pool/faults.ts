import { quote, TaskDriver, TaskTimeoutError } from '../core/index.js';

/** Sends an error that belongs to no call to `unobservedFaults$`, as the fault of a task of that name. */
export function reportFault(name: string, error: unknown): void {
  TaskDriver.forWait({ name }).tryFail(error);
}

export function teardownTimeout(handler: string, graceMs: number): TaskTimeoutError {
  return new TaskTimeoutError(
    `The teardown handler ${quote(handler)} took longer than graceMs (${graceMs} ms), so its worker was killed.`,
  );
}
