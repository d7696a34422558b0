import { checkOptions, type OptionRules } from '../arguments/options.js';
import { checkBody } from '../arguments/rules.js';
import { continuationOptionRules } from '../arguments/task-options.js';
import { CancelRequest } from '../cancellation/request.js';
import {
  Flag,
  isSettled,
  addWaiter,
  type AnyBody,
  type Cell,
  type Wait,
  type Waiter,
} from '../lifecycle/cell.js';
import { createWaiting } from '../lifecycle/create.js';
import { taskOf } from '../lifecycle/face.js';
import { propagate } from '../lifecycle/propagation.js';
import { settle } from '../lifecycle/settle.js';
import { Move, STATUS_NAMES } from '../lifecycle/table.js';
import { captureAsyncContext } from '../runtime/async-context.js';
import { portOf } from '../scheduling/scheduler.js';
import type { ContinuationOptions } from '../types.js';
import { schedule } from './start.js';

/** Checks a continuation's arguments, and returns its options. */
export function checkContinuation(
  call: string,
  body: unknown,
  options: ContinuationOptions | undefined,
  optionRules: OptionRules<ContinuationOptions> = continuationOptionRules,
): ContinuationOptions {
  checkBody(call, body);
  const checked = checkOptions(call, options, optionRules);
  return typeof checked.when === 'object' ? { ...checked, when: [...checked.when] } : checked;
}

/** A task that waits for `activate`, and whose body then takes an argument. */
export function createContinuation(body: AnyBody, options: ContinuationOptions): Cell {
  const port = portOf(options.scheduler);
  const cell = createWaiting(options, Flag.TakesArgument);
  if (isSettled(cell)) return cell;
  cell.body = body;
  cell.port = port;
  cell.asyncContext = captureAsyncContext();
  return cell;
}

/** Starts a continuation. `trigger` is the task whose settling did it, if it had to wait for one. */
export function activate(cell: Cell, argument: unknown, trigger: Cell | undefined): void {
  cell.wait = undefined;
  cell.value = argument;
  const inline =
    (cell.flags & Flag.HasOptions) !== 0 &&
    cell.options.executeSynchronously === true &&
    (trigger === undefined || (trigger.flags & Flag.RunsContinuationsAsynchronously) === 0);
  // An inline body may add another inline continuation, and so on without end.
  if (inline && trigger === undefined) propagate(scheduleInline, cell);
  else schedule(cell, inline);
}

function scheduleInline(cell: Cell): void {
  schedule(cell, true);
}

const forAntecedent: Wait = {
  detach: () => undefined,
  describe: (cell) => ({ text: 'its antecedent', tasks: [taskOf(cell.value as Cell)] }),
};

function antecedentSettled(this: Cell, antecedent: Cell): void {
  this.settled = undefined;
  proceed(this, antecedent, antecedent);
}

/** The one implementation behind the `continueWith` method and operator. */
export function continueFrom(antecedent: Cell, body: AnyBody, options: ContinuationOptions): Cell {
  const cell = createContinuation(body, options);
  if (isSettled(cell)) return cell;
  if (isSettled(antecedent)) proceed(cell, antecedent, undefined);
  else {
    cell.value = antecedent;
    cell.wait = forAntecedent;
    cell.settled = antecedentSettled;
    addWaiter(antecedent, cell as Waiter);
  }
  return cell;
}

function proceed(cell: Cell, antecedent: Cell, trigger: Cell | undefined): void {
  if (cell.flags & Flag.HasOptions && isRuledOut(cell, antecedent)) {
    cell.flags |= Flag.Skipped;
    settle(cell, Move.Cancel, cell.request ?? new CancelRequest(undefined));
  } else activate(cell, taskOf(antecedent), trigger);
}

function isRuledOut({ options: { when } }: Cell, antecedent: Cell): boolean {
  if (when === undefined) return false;
  const wanted: readonly string[] = typeof when === 'string' ? [when] : when;
  return !wanted.includes(STATUS_NAMES[antecedent.status]);
}
