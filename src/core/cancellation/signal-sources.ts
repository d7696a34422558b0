// What is behind each signal that the library makes. A loop that never lets a timer run can then ask
// whether a deadline has passed.
import type { TaskRecord } from '../lifecycle/task-record.js';

export interface PollableSource {
  /** Aborts its signal if that is due. It passes each signal that it follows to `pollLink` first. */
  poll(pollLink: (signal: AbortSignal) => void): void;
}

type Source = TaskRecord | PollableSource;

/** Returns its argument, so that a subclass adds its private fields to that object. */
const Extending = function (target: object): object {
  return target;
} as unknown as new (target: object) => object;

// A private field on the signal costs far less than an entry in a WeakMap, and is as invisible.
class LinkedSignal extends Extending {
  #source: Source | undefined;

  static link(signal: AbortSignal, source: Source): void {
    new LinkedSignal(signal).#source = source;
  }

  static unlink(signal: AbortSignal): void {
    if (#source in signal) signal.#source = undefined;
  }

  static sourceOf(signal: AbortSignal): Source | undefined {
    return #source in signal ? signal.#source : undefined;
  }
}

/** Call it once at most for a signal. */
export const linkSignal: (signal: AbortSignal, source: Source) => void = LinkedSignal.link;
export const unlinkSignal: (signal: AbortSignal) => void = LinkedSignal.unlink;
export const sourceOf: (signal: AbortSignal) => Source | undefined = LinkedSignal.sourceOf;
