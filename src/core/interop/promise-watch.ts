import { classifyError } from '../cancellation/classify.js';
import { Fault } from '../faults/fault.js';
import { reportUnobserved } from '../faults/unobserved.js';
import {
  isSettled,
  type TaskRecord,
  type Wait,
  type WaitDescription,
} from '../lifecycle/task-record.js';

/** Gives a task that has no body its outcome. Returns false if the task has ended already. */
type Deliver = (task: TaskRecord, outcome: unknown) => boolean;

/** Watches that a task has left, by their promises, which are still pending. */
const abandoned = new WeakMap<Promise<unknown>, PromiseWatch>();

/**
 * One reaction on a promise, for the tasks that follow it. A reaction cannot be removed, so a watch
 * that was given up is used again. Otherwise each race against a long-lived promise would leak.
 */
export class PromiseWatch implements Wait {
  #followers: TaskRecord[] = [];
  /** How many of the followers have left, but are still listed. */
  #departed = 0;
  /** The last task to give up. A late fault is reported under its name. */
  #leaver: TaskRecord | undefined = undefined;
  #isPending = true;

  private constructor(readonly promise: Promise<unknown>) {}

  static follow(
    task: TaskRecord,
    promise: Promise<unknown>,
    fulfil: Deliver,
    reject: Deliver,
  ): void {
    const known = abandoned.get(promise);
    const watch = known ?? new PromiseWatch(promise);
    if (isSettled(task)) watch.detach(task);
    else {
      watch.#followers.push(task);
      task.waitingFor = watch;
    }
    if (known !== undefined) return;
    promise.then(
      (result) => watch.#tell(fulfil, result),
      (error: unknown) => watch.#tell(reject, error) || watch.#reportLate(error),
    );
  }

  detach(task: TaskRecord): void {
    if (!this.#isPending) return;
    const followers = this.#followers;
    // Sweeping only now and then keeps the cost of each departure constant.
    if (followers.at(-1) === task) followers.pop();
    else if (++this.#departed * 2 > followers.length) {
      this.#followers = followers.filter((follower) => follower.waitingFor === this);
      this.#departed = 0;
    }
    this.share(task);
  }

  /** Lets later tasks use this watch, as `task` has left it or is about to. */
  share(task: TaskRecord): void {
    if (!this.#isPending) return;
    this.#leaver = task;
    abandoned.set(this.promise, this);
  }

  describe(): WaitDescription {
    return { text: 'a promise' };
  }

  /** Returns true if any follower took the outcome. */
  #tell(deliver: Deliver, outcome: unknown): boolean {
    this.#isPending = false;
    if (this.#leaver !== undefined) abandoned.delete(this.promise);
    let wasTaken = false;
    for (const task of this.#followers) {
      if (deliver(task, outcome)) wasTaken = true;
      else this.#leaver = task;
    }
    return wasTaken;
  }

  #reportLate(error: unknown): void {
    if (this.#leaver !== undefined) reportLateError(this.#leaver, error);
  }
}

/** Reports an error that came after its task had ended, unless it only echoes the task's cancel. */
export function reportLateError(task: TaskRecord, error: unknown): void {
  const outcome = classifyError(error, task.cancelRequest);
  if (outcome instanceof Fault) reportUnobserved(task, outcome.error);
}
