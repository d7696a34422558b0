import { checkOptions, type OptionRules } from '../arguments/options.js';
import { check, checkBody, rules } from '../arguments/rules.js';
import { taskOptionRules } from '../arguments/task-options.js';
import { pollCancel, requestCancel } from '../cancellation/cancel.js';
import { CancelRequest } from '../cancellation/request.js';
import { AggregateTaskError, TaskCanceledError } from '../faults/errors.js';
import { observe } from '../faults/observation.js';
import { reportUnobserved } from '../faults/unobserved.js';
import {
  isSettled,
  whenSettled,
  type AnyBody,
  type Cell,
  type Wait,
  type WaitDescription,
  type Waiter,
} from '../lifecycle/cell.js';
import { createCold } from '../lifecycle/create.js';
import { taskOf } from '../lifecycle/face.js';
import { errorOf, errorsOf } from '../lifecycle/outcome.js';
import { Status } from '../lifecycle/table.js';
import { familyOf } from '../running/finish.js';
import { launch } from '../running/launch.js';
import { schedule } from '../running/start.js';
import { clock, type Timer } from '../runtime/clock.js';
import { defaultPort } from '../scheduling/default-port.js';
import type { TaskOptions } from '../types.js';

/** Options for `Task.firstSuccess`. Those about scheduling apply to each body. */
export interface FirstSuccessOptions extends TaskOptions {
  /** The head start of each body over the next. A failure ends it early. Default: 0. */
  staggerMs?: number | undefined;
}

const CALL = 'Task.firstSuccess';
const optionRules: OptionRules<FirstSuccessOptions> = {
  ...taskOptionRules,
  staggerMs: rules.durationMs,
};

/** Runs the bodies as children of `owner`, which therefore waits for the losers. */
class Race implements Wait, Waiter {
  private readonly started: Cell[] = [];
  private ended = 0;
  private won = false;
  private timer: Timer | undefined = undefined;

  constructor(
    private readonly owner: Cell,
    private readonly bodies: readonly AnyBody[],
    private readonly each: TaskOptions,
    private readonly staggerMs: number,
    private readonly resolve: (result: unknown) => void,
    private readonly reject: (error: unknown) => void,
  ) {}

  startNext(): void {
    this.timer?.cancel();
    const count = this.staggerMs === 0 ? Infinity : 1;
    const due = pollCancel(this.owner)
      ? []
      : this.bodies.slice(this.started.length, this.started.length + count);
    const cells = due.map((body) => launch(CALL, body, this.each, familyOf(this.owner)));
    for (const cell of cells) this.started.push(cell);
    if (cells.length > 0 && this.started.length < this.bodies.length) {
      this.timer = clock.startTimer(this.staggerMs, () => this.startNextAsCreator(), undefined);
    }
    if (this.ended === this.started.length) this.lose();
    for (const cell of cells) whenSettled(cell, this);
  }

  settled(cell: Cell): void {
    this.ended++;
    if (this.won) {
      // The result stands, but nobody has been told of this fault.
      if (cell.status === Status.Faulted) reportUnobserved(cell, errorOf(cell));
    } else if (cell.status === Status.RanToCompletion) this.win(cell.value);
    else {
      observe(cell);
      this.startNextAsCreator();
    }
  }

  detach(): void {}

  describe(): WaitDescription {
    // While more bodies are due, the timer is a way out, whatever the running ones do.
    if (this.started.length < this.bodies.length)
      return { text: 'a success, or the time to start its next body' };
    const live = this.started.filter((cell) => !isSettled(cell));
    return { text: 'one of its bodies to succeed', tasks: live.map((cell) => taskOf(cell)) };
  }

  private startNextAsCreator(): void {
    const context = this.owner.asyncContext;
    if (context === undefined) this.startNext();
    else context.runInAsyncScope(() => this.startNext(), undefined);
  }

  private win(result: unknown): void {
    this.won = true;
    this.owner.wait = undefined;
    this.timer?.cancel();
    this.resolve(result);
    if (this.ended === this.started.length) return;
    const request = new CancelRequest(new TaskCanceledError('Another body succeeded first.'));
    for (const loser of this.started) requestCancel(loser, request);
  }

  private lose(): void {
    const errors = this.started.flatMap(errorsOf);
    if (errors.length > 0) this.reject(new AggregateTaskError(errors));
    else this.reject(this.started[0] ? errorOf(this.started[0]) : new TaskCanceledError());
  }
}

export function firstSuccess(
  bodies: Iterable<AnyBody>,
  options: FirstSuccessOptions | undefined,
): Cell {
  check(CALL, 'bodies', bodies, rules.iterable);
  const { staggerMs = 0, ...rest } = checkOptions(CALL, options, optionRules);
  const { signal, timeoutMs, runContinuationsAsynchronously, ...each } = rest;
  const read = [...bodies];
  read.forEach((body, index) => checkBody(CALL, body, `bodies[${index}]`));
  if (read.length === 0) {
    throw new RangeError(
      `${CALL}: bodies must hold at least 1, but got 0, so it could not succeed.`,
    );
  }
  const run = (): Promise<unknown> =>
    new Promise((resolve, reject) => {
      const race = new Race(owner, read, each, staggerMs, resolve, reject);
      owner.wait = race;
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
  const owner = createCold(run, own, defaultPort);
  schedule(owner, false);
  return owner;
}
