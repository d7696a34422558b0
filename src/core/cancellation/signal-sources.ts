// What is behind each signal that the library makes. A loop that never lets a timer run can then ask
// whether a deadline has passed.
import type { TaskRecord } from '../lifecycle/task-record.js';

export interface PollableSource {
  /** Aborts its signal if that is due. It passes each signal that it follows to `pollLink` first. */
  poll(pollLink: (signal: AbortSignal) => void): void;
}

/** By signal; or, for tasks whose owner cancels them by hand, by the options that they share. */
export const signalSources = new WeakMap<object, TaskRecord | PollableSource>();
