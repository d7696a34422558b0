// A loop that awaits only things that are ready never leaves the microtask queue, so timers and I/O
// would wait for ever. The run loop knows when its time slice is over, so such loops pass through it.
import { post } from '../runtime/run-loop.js';
import { Task } from '../task.js';

const CALLS_BETWEEN_PASSES = 64;

/** The pass through the run loop that is under way, if any. */
let pass: Promise<void> | undefined;
let delayedTask: object | undefined;

/** Resolves behind the jobs that are ready, and behind timers and I/O if those are due a turn. */
export function giveWay(): Promise<void> {
  return (pass ??= new Promise((resolve) => post(endPass, resolve)));
}

function endPass(resolve: () => void): void {
  pass = undefined;
  resolve();
}

/** Makes every so many calls give way, for calls that are too quick to do so each time. */
export class GiveWayCounter {
  private calls = 0;

  /** Counts a call. If it returns a promise, the caller should go on only after that. */
  count(): Promise<void> | undefined {
    if (++this.calls < CALLS_BETWEEN_PASSES) return pass;
    this.calls = 0;
    return giveWay();
  }

  /**
   * Counts a call that returns `task`, and returns it. The task settles when it would have, so its
   * status stays true; only whoever awaits it may resume later. They still resume in order.
   */
  countFor<T extends Task<unknown>>(task: T): T {
    if (this.count() === undefined) return task;
    return Object.setPrototypeOf(task, (delayedTask ??= createDelayedTask())) as T;
  }
}

type Reaction = ((outcome: unknown) => unknown) | null | undefined;

/** A subclass of `Task` for existing tasks to join, which spares all others a check at each await. */
function createDelayedTask(): object {
  const methods = {
    then(this: Task<unknown>, onFulfilled?: Reaction, onRejected?: Reaction): Promise<unknown> {
      const { then } = Task.prototype;
      return then.call(this, afterPass(onFulfilled), afterPass(onRejected));
    },
    catch(this: Task<unknown>, onRejected?: Reaction): Promise<unknown> {
      return this.then((result) => result, onRejected);
    },
    finally(this: Task<unknown>, onFinally?: (() => void) | null): Promise<unknown> {
      return this.then((result) => result).finally(onFinally);
    },
  };
  return Object.setPrototypeOf(methods, Task.prototype) as object;
}

function afterPass(react: Reaction): Reaction {
  const awaited = pass;
  if (awaited === undefined || typeof react !== 'function') return react;
  return (outcome) => (pass === awaited ? awaited.then(() => react(outcome)) : react(outcome));
}
