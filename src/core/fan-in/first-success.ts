import { checkOptions, type OptionRules } from '../arguments/options.js';
import { check, checkBody, rules } from '../arguments/rules.js';
import { taskOptionRules } from '../arguments/task-option-rules.js';
import { pollCancel, requestCancel } from '../cancellation/cancel.js';
import { CancelRequest } from '../cancellation/request.js';
import { AggregateTaskError, TaskCanceledError } from '../faults/errors.js';
import { observe } from '../faults/observation.js';
import { reportUnobserved } from '../faults/unobserved.js';
import {
  isSettled,
  type AnyBody,
  type TaskRecord,
  type Wait,
  type WaitDescription,
  type Waiter,
} from '../lifecycle/task-record.js';
import { whenSettled } from '../lifecycle/waiters.js';
import { createCold } from '../lifecycle/create.js';
import { errorOf, errorsOf } from '../lifecycle/outcome.js';
import { Status } from '../lifecycle/table.js';
import { childSetOf } from '../running/finish.js';
import { launch } from '../running/launch.js';
import { schedule } from '../running/start.js';
import { clock, type Timer } from '../runtime/clock.js';
import type { FirstSuccessOptions, TaskOptions } from '../task-options.js';

const CALL = 'Task.firstSuccess';
const optionRules: OptionRules<FirstSuccessOptions> = {
  ...taskOptionRules,
  staggerMs: rules.durationMs,
};

/** Runs the bodies as children of `owner`, which therefore waits for the losers. */
class Race implements Wait, Waiter {
  readonly #started: TaskRecord[] = [];
  #ended = 0;
  #won = false;
  #timer: Timer | undefined = undefined;

  constructor(
    private readonly owner: TaskRecord,
    private readonly bodies: readonly AnyBody[],
    private readonly each: TaskOptions,
    private readonly staggerMs: number,
    private readonly resolve: (result: unknown) => void,
    private readonly reject: (error: unknown) => void,
  ) {}

  startNext(): void {
    this.#timer?.cancel();
    const count = this.staggerMs === 0 ? Infinity : 1;
    const due = pollCancel(this.owner)
      ? []
      : this.bodies.slice(this.#started.length, this.#started.length + count);
    const tasks = due.map((body) =>
      launch(this.owner.createBlank(), CALL, body, this.each, childSetOf(this.owner)),
    );
    for (const task of tasks) this.#started.push(task);
    if (tasks.length > 0 && this.#started.length < this.bodies.length) {
      this.#timer = clock.startTimer(this.staggerMs, () => this.#startNextAsCreator(), undefined);
    }
    if (this.#ended === this.#started.length) this.#lose();
    for (const task of tasks) whenSettled(task, this);
  }

  settled(task: TaskRecord): void {
    this.#ended++;
    if (this.#won) {
      // The result stands, but nobody has been told of this fault.
      if (task.statusCode === Status.Faulted) reportUnobserved(task, errorOf(task));
    } else if (task.statusCode === Status.RanToCompletion) this.#win(task.heldValue);
    else {
      observe(task);
      this.#startNextAsCreator();
    }
  }

  detach(): void {}

  describe(): WaitDescription {
    // While more bodies are due, the timer is a way out, whatever the running ones do.
    if (this.#started.length < this.bodies.length)
      return { text: 'a success, or the time to start its next body' };
    const live = this.#started.filter((task) => !isSettled(task));
    return { text: 'one of its bodies to succeed', tasks: live };
  }

  #startNextAsCreator(): void {
    const context = this.owner.asyncContext;
    if (context === undefined) this.startNext();
    else context.runInAsyncScope(() => this.startNext(), undefined);
  }

  #win(result: unknown): void {
    this.#won = true;
    this.owner.waitingFor = undefined;
    this.#timer?.cancel();
    this.resolve(result);
    if (this.#ended === this.#started.length) return;
    const request = new CancelRequest(new TaskCanceledError('Another body succeeded first.'));
    for (const loser of this.#started) requestCancel(loser, request);
  }

  #lose(): void {
    const errors = this.#started.flatMap(errorsOf);
    if (errors.length > 0) this.reject(new AggregateTaskError(errors));
    else this.reject(this.#started[0] ? errorOf(this.#started[0]) : new TaskCanceledError());
  }
}

export function firstSuccess(
  owner: TaskRecord,
  bodies: Iterable<AnyBody>,
  options: FirstSuccessOptions | undefined,
): TaskRecord {
  check(CALL, 'bodies', bodies, rules.iterable);
  const { staggerMs = 0, ...rest } = checkOptions(CALL, options, optionRules);
  const { signal, timeoutMs, runContinuationsAsynchronously, ...each } = rest;
  const read = [...bodies];
  read.forEach((body, index) => checkBody(CALL, body, `bodies[${index}]`));
  if (read.length === 0) {
    throw new RangeError(
      `${CALL}: bodies must hold at least 1, but got 0, so it would never settle.`,
    );
  }
  const run = (): Promise<unknown> =>
    new Promise((resolve, reject) => {
      const race = new Race(owner, read, each, staggerMs, resolve, reject);
      owner.waitingFor = race;
      race.startNext();
    });
  // The owner stays off the bodies' scheduler, where it would hold a slot that they need.
  const own = {
    name: each.name,
    state: each.state,
    signal,
    timeoutMs,
    runContinuationsAsynchronously,
  };
  schedule(createCold(owner, run, own), false);
  return owner;
}
